//! libpq's settings, gathered from a connection string, a service file and the environment, in that order.
//!
//! Every keyword of libpq 18 is listed, so that one which is not honoured is refused wherever it was set.

use std::collections::BTreeMap;
use std::str::FromStr;

use super::service;
use super::text::{Parameters, invalid};
use crate::input::{Error, Result, did_you_mean};

enum Support {
    Full,
    /// Only the values that ask for what happens anyway.
    Only(&'static [&'static str]),
    Absent,
}
use Support::{Absent, Full, Only};

/// Each keyword, and its environment variable.
const KEYWORDS: [(&str, Option<&str>, Support); 51] = [
    ("host", Some("PGHOST"), Full),
    ("hostaddr", Some("PGHOSTADDR"), Full),
    ("port", Some("PGPORT"), Full),
    ("dbname", Some("PGDATABASE"), Full),
    ("user", Some("PGUSER"), Full),
    ("password", Some("PGPASSWORD"), Full),
    ("passfile", Some("PGPASSFILE"), Full),
    ("service", Some("PGSERVICE"), Full),
    ("options", Some("PGOPTIONS"), Full),
    ("application_name", Some("PGAPPNAME"), Full),
    ("fallback_application_name", None, Full),
    ("connect_timeout", Some("PGCONNECT_TIMEOUT"), Full),
    ("target_session_attrs", Some("PGTARGETSESSIONATTRS"), Full),
    ("load_balance_hosts", Some("PGLOADBALANCEHOSTS"), Full),
    ("keepalives", None, Full),
    ("keepalives_idle", None, Full),
    ("keepalives_interval", None, Full),
    ("keepalives_count", None, Full),
    ("tcp_user_timeout", None, if cfg!(target_os = "linux") { Full } else { Only(&["0"]) }),
    ("require_auth", Some("PGREQUIREAUTH"), Full),
    ("channel_binding", Some("PGCHANNELBINDING"), Full),
    ("sslmode", Some("PGSSLMODE"), Full),
    ("requiressl", Some("PGREQUIRESSL"), Full),
    ("sslrootcert", Some("PGSSLROOTCERT"), Full),
    ("sslcert", Some("PGSSLCERT"), Full),
    ("sslkey", Some("PGSSLKEY"), Full),
    ("sslsni", Some("PGSSLSNI"), Full),
    ("ssl_min_protocol_version", Some("PGSSLMINPROTOCOLVERSION"), Full),
    ("ssl_max_protocol_version", Some("PGSSLMAXPROTOCOLVERSION"), Only(&["TLSv1.3"])),
    ("sslcertmode", Some("PGSSLCERTMODE"), Only(&["allow"])),
    ("sslnegotiation", Some("PGSSLNEGOTIATION"), Only(&["postgres"])),
    // No server since version 14 compresses, whatever the client asks.
    ("sslcompression", Some("PGSSLCOMPRESSION"), Only(&["0", "1"])),
    ("sslcrl", Some("PGSSLCRL"), Absent),
    ("sslcrldir", Some("PGSSLCRLDIR"), Absent),
    ("sslpassword", None, Absent),
    ("sslkeylogfile", None, Absent),
    ("client_encoding", Some("PGCLIENTENCODING"), Only(&["UTF8", "UTF-8", "UNICODE", "auto"])),
    ("gssencmode", Some("PGGSSENCMODE"), Only(&["disable", "prefer"])),
    ("gssdelegation", Some("PGGSSDELEGATION"), Only(&["0"])),
    ("gsslib", Some("PGGSSLIB"), Absent),
    ("krbsrvname", Some("PGKRBSRVNAME"), Only(&["postgres"])),
    ("requirepeer", Some("PGREQUIREPEER"), Absent),
    ("replication", None, Only(&["false", "off", "no", "0"])),
    ("min_protocol_version", Some("PGMINPROTOCOLVERSION"), Only(&["3.0"])),
    ("max_protocol_version", Some("PGMAXPROTOCOLVERSION"), Only(&["3.0", "3.2", "latest"])),
    ("scram_client_key", None, Absent),
    ("scram_server_key", None, Absent),
    ("oauth_issuer", None, Absent),
    ("oauth_client_id", None, Absent),
    ("oauth_client_secret", None, Absent),
    ("oauth_scope", None, Absent),
];

/// A value, and what a message calls it: `` `sslmode` ``, `PGSSLMODE`, or the keyword with its file and line.
pub(super) struct Setting {
    pub value: String,
    pub name: String,
}

/// The settings of one address, by keyword.
#[derive(Default)]
pub(in crate::postgres) struct ConnInfo(BTreeMap<String, Setting>);

impl ConnInfo {
    /// Those of a connection string alone.
    pub(super) fn of(parameters: Parameters) -> Result<Self> {
        let mut settings = Self::default();
        for (keyword, value) in parameters {
            if !is_keyword(&keyword) {
                return Err(invalid("it has an unknown parameter").with_help(advice(&keyword)));
            }
            let name = format!("`{keyword}`");
            settings.fill(&keyword, Setting { value, name })?;
        }
        Ok(settings)
    }

    /// Takes what is not yet set from the service that is named, and then from the environment.
    pub(super) fn completed(mut self) -> Result<Self> {
        if let Some(name) = self.get("service").map(str::to_owned).or_else(|| variable("PGSERVICE")) {
            for (keyword, setting) in service::find(&name)? {
                self.fill(&keyword, setting)?;
            }
        }
        for (keyword, name, _) in KEYWORDS {
            if let Some(name) = name
                && let Some(value) = variable(name)
            {
                self.fill(keyword, Setting { value, name: name.to_owned() })?;
            }
        }
        Ok(self)
    }

    fn fill(&mut self, keyword: &str, setting: Setting) -> Result<()> {
        if self.0.contains_key(keyword) {
            return Ok(());
        }
        let Setting { value, name } = &setting;
        match KEYWORDS.iter().find(|(known, ..)| *known == keyword) {
            _ if value.is_empty() => {}
            Some((.., Absent)) => return Err(Error::unsupported(format!("{name} is not supported"))),
            Some((.., Only(values))) if !values.iter().any(|known| known.eq_ignore_ascii_case(value)) => {
                return Err(Error::unsupported(format!("{name} is supported only as {}", values.join(" or "))));
            }
            _ => {}
        }
        // These are printed, by the server too.
        if ["host", "user", "dbname", "service"].contains(&keyword)
            && ["password=", "pwd=", "://"].iter().any(|sign| value.to_lowercase().contains(sign))
        {
            return Err(invalid(&format!("{name} runs on into other parameters")));
        }
        // The old spelling of `sslmode=require`.
        if keyword == "requiressl" && value.starts_with('1') {
            return self.fill("sslmode", Setting { value: "require".to_owned(), ..setting });
        }
        self.0.insert(keyword.to_owned(), setting);
        Ok(())
    }

    /// An empty value asks for the default.
    pub(in crate::postgres) fn get(&self, keyword: &str) -> Option<&str> {
        self.0.get(keyword).map(|setting| setting.value.as_str()).filter(|value| !value.is_empty())
    }

    pub(in crate::postgres) fn name<'a>(&'a self, keyword: &'a str) -> &'a str {
        self.0.get(keyword).map_or(keyword, |setting| &setting.name)
    }

    /// The entries of a value with commas.
    pub(in crate::postgres) fn list(&self, keyword: &str) -> Vec<&str> {
        self.get(keyword).map(|list| list.split(',').map(str::trim).collect()).unwrap_or_default()
    }

    pub(in crate::postgres) fn choice<T: Copy>(&self, keyword: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let Some(setting) = self.0.get(keyword) else { return Ok(None) };
        match choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(&setting.value)) {
            Some((_, choice)) => Ok(Some(*choice)),
            None => {
                let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
                Err(self.must_be(keyword, &format!("one of {}", words.join(", "))))
            }
        }
    }

    /// A negative one counts as 0.
    pub(in crate::postgres) fn number(&self, keyword: &str) -> Result<Option<u32>> {
        let number = self.get(keyword).map(|text| self.parse::<i32>(keyword, text.trim(), "a whole number"));
        Ok(number.transpose()?.map(|number| number.max(0).unsigned_abs()))
    }

    pub(super) fn parse<T: FromStr>(&self, keyword: &str, text: &str, expected: &str) -> Result<T> {
        text.parse().map_err(|_| self.must_be(keyword, expected))
    }

    /// It does not repeat the value, into which a password may have run.
    pub(in crate::postgres) fn must_be(&self, keyword: &str, expected: &str) -> Error {
        Error::input(format!("the connection setting {} must be {expected}", self.name(keyword)))
    }
}

pub(super) fn is_keyword(word: &str) -> bool {
    KEYWORDS.iter().any(|(keyword, ..)| *keyword == word)
}

/// What to try in place of a word that is no keyword.
pub(super) fn advice(word: &str) -> String {
    did_you_mean(word, KEYWORDS.map(|(keyword, ..)| keyword)).unwrap_or_else(|| {
        "the parameters are those of `psql`, such as host, port, dbname, user and sslmode".to_owned()
    })
}

/// An empty one counts as unset.
pub(super) fn variable(name: &str) -> Option<String> {
    std::env::var_os(name).filter(|value| !value.is_empty()).map(|value| value.to_string_lossy().into_owned())
}
