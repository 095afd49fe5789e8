//! Opens a TCP connection that notices a dead peer as the `keepalives` settings say.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::net::TcpStream;

use crate::input::Result;
use crate::postgres::address::settings::ConnInfo;

#[derive(Default, PartialEq)]
pub(super) struct Tcp {
    keepalives: Option<u32>,
    idle_seconds: Option<u32>,
    interval_seconds: Option<u32>,
    count: Option<u32>,
    user_timeout_milliseconds: Option<u32>,
}

impl Tcp {
    pub(super) fn read(settings: &ConnInfo) -> Result<Self> {
        // 0 asks for the system's default.
        let positive = |keyword| settings.number(keyword).map(|number| number.filter(|&number| number > 0));
        Ok(Self {
            keepalives: settings.number("keepalives")?,
            idle_seconds: positive("keepalives_idle")?,
            interval_seconds: positive("keepalives_interval")?,
            count: positive("keepalives_count")?,
            user_timeout_milliseconds: positive("tcp_user_timeout")?,
        })
    }

    pub(super) fn is_tuned(&self) -> bool {
        *self != Self::default()
    }

    pub(super) async fn connect(&self, at: SocketAddr) -> io::Result<TcpStream> {
        let stream = TcpStream::connect(at).await?;
        stream.set_nodelay(true)?;
        if self.keepalives == Some(0) {
            return Ok(stream);
        }
        let mut keepalive = TcpKeepalive::new();
        if let Some(seconds) = self.idle_seconds {
            keepalive = keepalive.with_time(Duration::from_secs(seconds.into()));
        }
        if let Some(seconds) = self.interval_seconds {
            keepalive = keepalive.with_interval(Duration::from_secs(seconds.into()));
        }
        if let Some(count) = self.count {
            keepalive = keepalive.with_retries(count);
        }
        let socket = SockRef::from(&stream);
        socket.set_tcp_keepalive(&keepalive)?;
        #[cfg(target_os = "linux")]
        if let Some(milliseconds) = self.user_timeout_milliseconds {
            socket.set_tcp_user_timeout(Some(Duration::from_millis(milliseconds.into())))?;
        }
        Ok(stream)
    }
}
