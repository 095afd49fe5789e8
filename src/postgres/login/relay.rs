//! Gives sqlx a connection that was made here. It takes no stream, so it is joined to one by a socket in this process.

use std::io;

use futures_util::future::try_join;
use sqlx::postgres::PgConnectOptions;
use sqlx::{ConnectOptions, PgConnection};
use tokio::io::{AsyncRead, AsyncWrite, copy, split};
use tokio::net::{UnixListener, UnixStream};

use super::authentication::Exchange;
use super::failure::Failure;
use crate::postgres::address::server::socket_path;

pub(super) trait Stream: AsyncRead + AsyncWrite + Unpin + Send + 'static {}

impl<S: AsyncRead + AsyncWrite + Unpin + Send + 'static> Stream for S {}

pub(super) async fn connect(
    mut server: impl Stream,
    options: PgConnectOptions,
    exchange: Exchange<'_>,
) -> Result<PgConnection, Failure> {
    let no_socket = |error| Failure::Unmet(format!("cannot make a local socket: {error}"));
    let (folder, _removed_on_drop) = folder().map_err(no_socket)?;
    let listener = UnixListener::bind(socket_path(&folder, options.get_port())).map_err(no_socket)?;
    let relay = async {
        let mut driver = accept_this_process(listener).await?;
        exchange.run(&mut driver, &mut server).await?;
        tokio::spawn(carry(driver, server));
        Ok::<_, Failure>(())
    };
    let options = options.socket(&folder);
    let (connection, ()) = try_join(async { Ok(options.connect().await?) }, relay).await?;
    Ok(connection)
}

/// An abstract name, which works where no file can be written.
#[cfg(target_os = "linux")]
fn folder() -> io::Result<(String, ())> {
    Ok((format!("\0ontofold-{}-{:x}", std::process::id(), fastrand::u128(..)), ()))
}

#[cfg(not(target_os = "linux"))]
fn folder() -> io::Result<(String, tempfile::TempDir)> {
    let folder = tempfile::TempDir::new()?;
    Ok((folder.path().display().to_string(), folder))
}

/// Anyone else who came first would be given our login.
async fn accept_this_process(listener: UnixListener) -> io::Result<UnixStream> {
    loop {
        let (stream, _) = listener.accept().await?;
        if stream.peer_cred()?.pid() == Some(nix::unistd::getpid().as_raw()) {
            return Ok(stream);
        }
    }
}

/// Ends when either side leaves, so that the server cancels the statement of a connection that is dropped.
async fn carry(mut driver: UnixStream, server: impl Stream) {
    let (mut from_driver, mut to_driver) = driver.split();
    let (mut from_server, mut to_server) = split(server);
    let requests = async {
        // The server's last words are still to be read.
        if copy(&mut from_driver, &mut to_server).await.is_err() {
            copy(&mut from_driver, &mut tokio::io::sink()).await.ok();
        }
    };
    tokio::select! {
        () = requests => {}
        _ = copy(&mut from_server, &mut to_driver) => {}
    }
}
