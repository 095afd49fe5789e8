//! Starts TLS on a connection, with the roots and the client's certificate that libpq would use.
//!
//! The files are read at each login, so a server that runs for long sees them renewed.

use std::fmt::Display;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::TLS13;
use rustls::{ALL_VERSIONS, ClientConfig, SupportedProtocolVersion};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

use super::certificate::Verifier;
use super::failure::Failure;
use crate::input::Result;
use crate::postgres::address::settings::ConnInfo;

/// The message `SSLRequest`: its length, and its code.
const REQUEST: [u8; 8] = [0, 0, 0, 8, 0x04, 0xd2, 0x16, 0x2f];

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Mode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

const MODES: [(&str, Mode); 6] = [
    ("disable", Mode::Disable),
    ("allow", Mode::Allow),
    ("prefer", Mode::Prefer),
    ("require", Mode::Require),
    ("verify-ca", Mode::VerifyCa),
    ("verify-full", Mode::VerifyFull),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encryption {
    Plain,
    Tls,
}

enum Roots {
    System,
    /// A file, which is verified against in any mode if it exists.
    File(PathBuf),
}

pub(super) struct Tls {
    mode: Mode,
    roots: Roots,
    certificate: PathBuf,
    key: PathBuf,
    versions: &'static [&'static SupportedProtocolVersion],
    sends_host: bool,
}

impl Tls {
    pub(super) fn read(settings: &ConnInfo) -> Result<Self> {
        static NEWEST: &[&SupportedProtocolVersion] = &[&TLS13];
        let file = |keyword, default| settings.get(keyword).map_or_else(|| in_home(default), PathBuf::from);
        let root_file = file("sslrootcert", "root.crt");
        let (mode, roots) = match (settings.choice("sslmode", &MODES)?, settings.get("sslrootcert")) {
            (None | Some(Mode::VerifyFull), Some("system")) => (Mode::VerifyFull, Roots::System),
            // Anyone can have a certificate for some name from one of the system's roots.
            (Some(_), Some("system")) => {
                let expected = format!("verify-full, since {} is `system`", settings.name("sslrootcert"));
                return Err(settings.must_be("sslmode", &expected));
            }
            // libpq refuses this one.
            (Some(Mode::VerifyFull), None) if !root_file.exists() => (Mode::VerifyFull, Roots::System),
            // libpq does the same, unless the file is missing.
            (Some(Mode::Require), Some(_)) => (Mode::VerifyCa, Roots::File(root_file)),
            (mode, _) => (mode.unwrap_or(Mode::Prefer), Roots::File(root_file)),
        };
        let minima =
            [("TLSv1", ALL_VERSIONS), ("TLSv1.1", ALL_VERSIONS), ("TLSv1.2", ALL_VERSIONS), ("TLSv1.3", NEWEST)];
        Ok(Self {
            mode,
            roots,
            certificate: file("sslcert", "postgresql.crt"),
            key: file("sslkey", "postgresql.key"),
            versions: settings.choice("ssl_min_protocol_version", &minima)?.unwrap_or(ALL_VERSIONS),
            sends_host: settings.number("sslsni")? != Some(0),
        })
    }

    pub(super) fn mode_name(&self) -> &'static str {
        MODES[self.mode as usize].0
    }

    /// What to try, in order.
    pub(super) fn ways(&self) -> &'static [Encryption] {
        match self.mode {
            Mode::Disable => &[Encryption::Plain],
            Mode::Allow => &[Encryption::Plain, Encryption::Tls],
            Mode::Prefer => &[Encryption::Tls, Encryption::Plain],
            Mode::Require | Mode::VerifyCa | Mode::VerifyFull => &[Encryption::Tls],
        }
    }

    pub(super) async fn start(&self, mut stream: TcpStream, host: &str) -> Result<TlsStream<TcpStream>, Failure> {
        stream.write_all(&REQUEST).await?;
        match stream.read_u8().await? {
            b'S' => {}
            b'N' => return Err(Failure::NoTls),
            _ => {
                return Err(
                    std::io::Error::other("the server's answer to a request for TLS is not PostgreSQL's").into()
                );
            }
        }
        let name = ServerName::try_from(host.to_owned()).unwrap_or(stream.peer_addr()?.ip().into());
        Ok(TlsConnector::from(Arc::new(self.configuration(host)?)).connect(name, stream).await?)
    }

    fn configuration(&self, host: &str) -> Result<ClientConfig, Failure> {
        #[expect(deprecated, reason = "ring is what sqlx uses, and it builds without CMake")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let verifier = Verifier {
            roots: self.roots()?,
            host: (self.mode == Mode::VerifyFull).then(|| host.to_owned()),
            algorithms: provider.signature_verification_algorithms,
        };
        let builder = ClientConfig::builder_with_provider(Arc::clone(&provider))
            .with_protocol_versions(self.versions)
            .map_err(Failure::Tls)?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let mut configuration = if self.certificate.exists() {
            builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(self.identity(&provider)?)))
        } else {
            builder.with_no_client_auth()
        };
        configuration.enable_sni = self.sends_host;
        Ok(configuration)
    }

    /// None if the server's certificate is not to be verified.
    fn roots(&self) -> Result<Option<Vec<CertificateDer<'static>>>, Failure> {
        let roots = match &self.roots {
            Roots::System => rustls_native_certs::load_native_certs().certs,
            Roots::File(file) if self.mode < Mode::VerifyCa && !file.exists() => return Ok(None),
            Roots::File(file) => certificates("sslrootcert", file)?,
        };
        let revoked = in_home("root.crl");
        if revoked.exists() {
            return Err(unusable("sslcrl", &revoked, "lists of revoked certificates are not supported"));
        }
        Ok(Some(roots))
    }

    fn identity(&self, provider: &CryptoProvider) -> Result<CertifiedKey, Failure> {
        let refuse = |reason: &dyn Display| unusable("sslkey", &self.key, reason);
        let metadata = self.key.metadata().map_err(|error| refuse(&error))?;
        // Root may share its key with a group.
        if metadata.mode() & if metadata.uid() == 0 { 0o037 } else { 0o077 } != 0 {
            return Err(refuse(&"others can read it, so `chmod 600` it"));
        }
        let bytes = std::fs::read(&self.key).map_err(|error| refuse(&error))?;
        let key = PrivateKeyDer::from_pem_slice(&bytes).ok().or_else(|| PrivateKeyDer::try_from(bytes).ok());
        let key = key.ok_or_else(|| refuse(&"it holds no key, or an encrypted one, which is not supported"))?;
        let key = provider.key_provider.load_private_key(key).map_err(|error| refuse(&error))?;
        Ok(CertifiedKey::new(certificates("sslcert", &self.certificate)?, key))
    }
}

fn in_home(name: &str) -> PathBuf {
    std::env::home_dir().unwrap_or_else(|| "/".into()).join(".postgresql").join(name)
}

fn certificates(keyword: &str, file: &Path) -> Result<Vec<CertificateDer<'static>>, Failure> {
    let bytes = std::fs::read(file).map_err(|error| unusable(keyword, file, error))?;
    let found = CertificateDer::pem_slice_iter(&bytes).collect::<Result<Vec<_>, _>>().unwrap_or_default();
    if found.is_empty() {
        return Err(unusable(keyword, file, "it is not a file of certificates in PEM"));
    }
    Ok(found)
}

fn unusable(keyword: &str, file: &Path, reason: impl Display) -> Failure {
    Failure::Unmet(format!("cannot use {} as `{keyword}`: {reason}", file.display()))
}
