//! Holds the server to `require_auth` and `channel_binding`, before any password is sent.
//!
//! SCRAM is answered here, since sqlx cannot bind it to a TLS channel. Other requests are passed on to sqlx.

use std::io;

use postgres_protocol::authentication::sasl::{ChannelBinding, SCRAM_SHA_256, SCRAM_SHA_256_PLUS, ScramSha256};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::failure::Failure;
use super::relay::Stream;
use crate::input::Result;
use crate::postgres::address::settings::ConnInfo;

const METHODS: [&str; 7] = ["none", "password", "md5", "scram-sha-256", "gss", "sspi", "oauth"];
const LONGEST_MESSAGE: usize = 1 << 20;

// The tags and requests of "Message Formats", in PostgreSQL's manual.
const REQUEST: u8 = b'R';
const RESPONSE: u8 = b'p';
const ERROR: u8 = b'E';
const OK: u32 = 0;
const CLEARTEXT: u32 = 3;
const MD5: u32 = 5;
const SASL: u32 = 10;
const SASL_CONTINUE: u32 = 11;
const SASL_FINAL: u32 = 12;

#[derive(Clone, Copy, PartialEq)]
enum Binding {
    Disable,
    Prefer,
    Require,
}

/// How the server may authenticate us. Each setting is kept with its name.
pub(super) struct Demands {
    methods: Vec<&'static str>,
    methods_name: String,
    binding: Binding,
    binding_name: String,
}

impl Demands {
    pub(super) fn read(settings: &ConnInfo) -> Result<Self> {
        let listed = settings.list("require_auth");
        let excluded: Option<Vec<_>> = listed.iter().map(|method| method.strip_prefix('!')).collect();
        if !excluded.as_ref().unwrap_or(&listed).iter().all(|method| METHODS.contains(method)) {
            let expected = format!("a list of {}, with a `!` before all or none", METHODS.join(", "));
            return Err(settings.must_be("require_auth", &expected));
        }
        let allowed = |method: &&str| excluded.as_ref().map_or(listed.contains(method), |list| !list.contains(method));
        let bindings = [("disable", Binding::Disable), ("prefer", Binding::Prefer), ("require", Binding::Require)];
        Ok(Self {
            methods: METHODS.into_iter().filter(allowed).collect(),
            methods_name: settings.name("require_auth").to_owned(),
            binding: settings.choice("channel_binding", &bindings)?.unwrap_or(Binding::Prefer),
            binding_name: settings.name("channel_binding").to_owned(),
        })
    }

    pub(super) fn are_none(&self) -> bool {
        self.methods == METHODS && self.binding != Binding::Require
    }

    /// `channel` is the hash of the server's certificate, under TLS.
    pub(super) fn exchange<'a>(&'a self, password: &'a str, channel: Option<Vec<u8>>) -> Exchange<'a> {
        Exchange { demands: self, password, channel: channel.filter(|_| self.binding != Binding::Disable) }
    }

    fn allow(&self, method: &str) -> Result<(), Failure> {
        if self.methods.contains(&method) {
            return Ok(());
        }
        let name = &self.methods_name;
        Err(Failure::Unmet(format!("the server's method of authentication is `{method}`, which {name} does not allow")))
    }

    fn allow_unbound(&self, method: &str) -> Result<(), Failure> {
        self.allow(method)?;
        if self.binding != Binding::Require {
            return Ok(());
        }
        let name = &self.binding_name;
        Err(Failure::Unmet(format!("{name} is `require`, but the server does not offer SCRAM bound to a TLS channel")))
    }
}

/// The start of one connection.
pub(super) struct Exchange<'a> {
    demands: &'a Demands,
    password: &'a str,
    channel: Option<Vec<u8>>,
}

enum Progress {
    Unasked,
    Scram(ScramSha256),
    Answered,
}

impl Exchange<'_> {
    /// Goes on until the server accepts or refuses the login, which the driver is then told.
    pub(super) async fn run(self, driver: &mut impl Stream, server: &mut impl Stream) -> Result<(), Failure> {
        let startup = read_body(driver).await?;
        write(server, &[], &startup).await?;
        let mut progress = Progress::Unasked;
        loop {
            let (tag, body) = (server.read_u8().await?, read_body(server).await?);
            let (request, data) = match (tag, body.split_first_chunk()) {
                (ERROR, _) => return Ok(write(driver, &[tag], &body).await?),
                (REQUEST, Some((request, data))) => (u32::from_be_bytes(*request), data),
                _ => return Err(unexpected().into()),
            };
            match (request, &mut progress) {
                (OK, Progress::Unasked) => {
                    self.demands.allow_unbound("none")?;
                    return Ok(write(driver, &[tag], &body).await?);
                }
                (OK, Progress::Answered) => return Ok(write(driver, &[tag], &body).await?),
                (CLEARTEXT | MD5, Progress::Unasked) => {
                    self.demands.allow_unbound(if request == MD5 { "md5" } else { "password" })?;
                    write(driver, &[tag], &body).await?;
                    let (tag, answer) = (driver.read_u8().await?, read_body(driver).await?);
                    write(server, &[tag], &answer).await?;
                    progress = Progress::Answered;
                }
                (SASL, Progress::Unasked) => progress = Progress::Scram(self.start_scram(data, server).await?),
                (SASL_CONTINUE, Progress::Scram(scram)) => {
                    scram.update(data).map_err(scram_failed)?;
                    write(server, &[RESPONSE], scram.message()).await?;
                }
                (SASL_FINAL, Progress::Scram(scram)) => {
                    scram.finish(data).map_err(scram_failed)?;
                    progress = Progress::Answered;
                }
                (_, Progress::Unasked) => return Err(unsupported_method()),
                _ => return Err(unexpected().into()),
            }
        }
    }

    async fn start_scram(&self, mechanisms: &[u8], server: &mut impl Stream) -> Result<ScramSha256, Failure> {
        let offers = |mechanism: &str| mechanisms.split(|&byte| byte == 0).any(|name| name == mechanism.as_bytes());
        let (mechanism, binding) = match &self.channel {
            Some(hash) if offers(SCRAM_SHA_256_PLUS) => {
                self.demands.allow("scram-sha-256")?;
                (SCRAM_SHA_256_PLUS, ChannelBinding::tls_server_end_point(hash.clone()))
            }
            _ if !offers(SCRAM_SHA_256) => return Err(unsupported_method()),
            channel => {
                self.demands.allow_unbound("scram-sha-256")?;
                // Saying that we could have bound lets the server notice that its offer was removed on the way.
                (
                    SCRAM_SHA_256,
                    channel.as_ref().map_or(ChannelBinding::unsupported(), |_| ChannelBinding::unrequested()),
                )
            }
        };
        let scram = ScramSha256::new(self.password.as_bytes(), binding);
        let first = scram.message();
        write(server, &[RESPONSE], &[mechanism.as_bytes(), &[0], &length(first.len())?, first].concat()).await?;
        Ok(scram)
    }
}

/// What follows a message's tag: a length that counts itself, and the body.
async fn read_body(stream: &mut impl Stream) -> io::Result<Vec<u8>> {
    let size = (stream.read_u32().await? as usize).checked_sub(4).filter(|&size| size <= LONGEST_MESSAGE);
    let mut body = vec![0; size.ok_or_else(unexpected)?];
    stream.read_exact(&mut body).await?;
    Ok(body)
}

/// The first message of a connection has no tag.
async fn write(stream: &mut impl Stream, tag: &[u8], body: &[u8]) -> io::Result<()> {
    stream.write_all(&[tag, &length(body.len() + 4)?, body].concat()).await?;
    stream.flush().await
}

fn length(bytes: usize) -> io::Result<[u8; 4]> {
    u32::try_from(bytes).map(u32::to_be_bytes).map_err(io::Error::other)
}

fn unexpected() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "the server does not follow PostgreSQL's protocol")
}

fn unsupported_method() -> Failure {
    Failure::Unmet("the server asks for GSSAPI, SSPI or OAuth, which are not supported".to_owned())
}

fn scram_failed(error: io::Error) -> Failure {
    Failure::Unmet(format!("the server did not prove that it knows the password: {error}"))
}
