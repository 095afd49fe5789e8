//! The account that the embedded server runs as: the user's own, or an unprivileged one for root.

use std::fs::{self, DirBuilder, Permissions};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use nix::unistd::{Uid, User};

use super::{failed, mode};
use crate::input::{Error, ErrorKind, Result};

#[derive(Clone, Debug)]
pub(super) struct Account {
    /// The user that stands in for root, as which PostgreSQL refuses to run.
    borrowed: Option<User>,
}

impl Account {
    pub(super) fn find() -> Result<Self> {
        if !Uid::effective().is_root() {
            return Ok(Self { borrowed: None });
        }
        let user = ["postgres", "nobody"].into_iter().find_map(|name| User::from_name(name).ok().flatten());
        let user = user.ok_or_else(|| {
            Error::new(ErrorKind::Unavailable, "PostgreSQL will not run as root, and there is no other user")
                .with_help("add one with `useradd --system postgres`".to_owned())
        })?;
        Ok(Self { borrowed: Some(user) })
    }

    pub(super) fn is_borrowed(&self) -> bool {
        self.borrowed.is_some()
    }

    /// A command that runs as this account, untouched by the `PG*` variables and the locale.
    pub(super) fn command(&self, program: &Path) -> Command {
        let mut command = Command::new(program);
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"PG")) {
            command.env_remove(name);
        }
        command.env("LC_ALL", "C");
        if let Some(user) = &self.borrowed {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        command
    }

    /// Whether this is a real folder of this account's, and not one that somebody else put in its place.
    pub(super) fn owns(&self, folder: &Path) -> bool {
        let uid = self.borrowed.as_ref().map_or_else(Uid::effective, |user| user.uid);
        folder.symlink_metadata().is_ok_and(|found| found.is_dir() && found.uid() == uid.as_raw())
    }

    /// Makes a folder that only this account can enter.
    pub(super) fn make_private(&self, folder: &Path) -> Result<()> {
        if folder.symlink_metadata().is_err() {
            DirBuilder::new().mode(0o700).create(folder).map_err(failed("make", folder))?;
            if let Some(user) = &self.borrowed {
                std::os::unix::fs::lchown(folder, Some(user.uid.as_raw()), Some(user.gid.as_raw()))
                    .map_err(failed("hand over", folder))?;
            }
        }
        if !self.owns(folder) {
            return Err(Error::new(ErrorKind::Io, format!("{} belongs to another user", folder.display()))
                .with_help("set ONTOFOLD_HOME to a folder of your own".to_owned()));
        }
        fs::set_permissions(folder, Permissions::from_mode(0o700)).map_err(failed("protect", folder))
    }

    /// Lets a borrowed account pass through the home. The folders above it are not ours to open.
    pub(super) fn let_in(&self, home: &Path) -> Result<()> {
        let Some(user) = &self.borrowed else { return Ok(()) };
        for above in home.ancestors().skip(1) {
            let group = above.metadata().is_ok_and(|found| found.gid() == user.gid.as_raw());
            if mode(above)? & if group { 0o010 } else { 0o001 } == 0 && !self.owns(above) {
                let message =
                    format!("PostgreSQL runs as `{}` for root, and cannot enter {}", user.name, above.display());
                return Err(Error::new(ErrorKind::Io, message)
                    .with_help("set ONTOFOLD_HOME to a folder outside it, such as /var/lib/ontofold".to_owned()));
            }
        }
        fs::set_permissions(home, Permissions::from_mode(mode(home)? | 0o011)).map_err(failed("open", home))
    }
}
