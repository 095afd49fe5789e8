//! Asks a SPARQL endpoint over one kept connection.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use url::Url;

use crate::endpoint::{Reply, encode};

pub struct Client {
    url: Url,
    socket: Option<BufReader<TcpStream>>,
}

impl Client {
    pub fn new(url: &str) -> Self {
        Self { url: url.parse().unwrap(), socket: None }
    }

    /// The results in JSON, or why there are none.
    pub fn ask(&mut self, query: &str) -> Result<Vec<u8>, String> {
        let (host, port) = (self.url.host_str().unwrap(), self.url.port_or_known_default().unwrap());
        let body = format!("query={}", encode(query));
        let request = format!(
            "POST {} HTTP/1.1\r\nHost: {host}:{port}\r\nAccept: application/sparql-results+json\r\n\
             Content-Type: application/x-www-form-urlencoded\r\nContent-Length: {}\r\n\r\n{body}",
            self.url.path(),
            body.len()
        );
        let send = |mut socket: BufReader<TcpStream>| {
            socket.get_mut().write_all(request.as_bytes()).ok()?;
            socket.fill_buf().is_ok_and(|start| !start.is_empty()).then_some(socket)
        };
        // A server may close a kept connection at any time.
        let fresh = || send(BufReader::with_capacity(1 << 16, TcpStream::connect((host, port)).ok()?));
        let mut socket = self.socket.take().and_then(send).or_else(fresh).ok_or("no connection")?;
        let reply = Reply::read_from(&mut socket);
        if reply.status != 200 || !reply.is_complete {
            return Err(format!("status {}", reply.status));
        }
        self.socket = Some(socket);
        Ok(reply.bytes)
    }
}
