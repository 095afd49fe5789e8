//! A running `ontofold serve`, and a plain HTTP client for it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tempfile::NamedTempFile;

/// A server on a free port of loopback, which is killed when this is dropped.
pub struct Endpoint {
    pub child: Child,
    /// Its host and port.
    pub address: String,
    log: NamedTempFile,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    head: String,
    pub bytes: Vec<u8>,
    /// Whether the body reached the end that its framing promised.
    pub is_complete: bool,
}

impl Endpoint {
    /// Runs a `serve` command, and waits until it listens.
    pub fn start(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        command.args(["--bind", "127.0.0.1:0"]).stdout(Stdio::piped()).stderr(log.reopen().unwrap());
        let mut endpoint = Self { child: command.spawn().unwrap(), address: String::new(), log };
        let mut lines = BufReader::new(endpoint.child.stdout.take().unwrap()).lines().map_while(Result::ok);
        let address = lines.find_map(|line| Some(line.strip_prefix("http://")?.trim_end_matches('/').to_owned()));
        endpoint.address = address.unwrap_or_else(|| panic!("the server did not start: {}", endpoint.log()));
        endpoint
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.log.path()).unwrap()
    }

    /// Sends a request such as `GET /health`, and leaves its response unread.
    pub fn open(&self, request: &str, headers: &[&str], body: &[u8]) -> TcpStream {
        let mut head = format!("{request} HTTP/1.1\r\nConnection: close\r\nContent-Length: {}\r\n", body.len());
        if !headers.iter().any(|header| header.starts_with("Host:")) {
            head += &format!("Host: {}\r\n", self.address);
        }
        head.extend(headers.iter().map(|header| format!("{header}\r\n")));
        let mut socket = TcpStream::connect(&self.address).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        socket.write_all(&[head.as_bytes(), b"\r\n", body].concat()).unwrap();
        socket
    }

    pub fn send(&self, request: &str, headers: &[&str], body: &[u8]) -> Reply {
        Reply::read(self.open(request, headers, body))
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send(&format!("GET {path}"), &[], b"")
    }

    /// Asks for TSV. `more` is further parameters, each after an `&`.
    pub fn query(&self, query: &str, more: &str) -> Reply {
        self.send(&format!("GET {}{more}", path_of(query)), &["Accept: text/tab-separated-values"], b"")
    }

    /// The value of one line of `/metrics`.
    pub fn metric(&self, name: &str) -> f64 {
        let text = self.get("/metrics").text();
        text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok()).unwrap_or(0.0)
    }
}

impl Drop for Endpoint {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

impl Reply {
    pub fn read(socket: TcpStream) -> Self {
        Self::read_from(&mut BufReader::new(socket))
    }

    /// Reads one response, and no further.
    pub fn read_from(socket: &mut impl BufRead) -> Self {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            assert!(socket.read_line(&mut head).unwrap() > 0, "the response has no whole head: {head}");
        }
        let mut reply = Self { status: head[9..12].parse().unwrap(), head, bytes: Vec::new(), is_complete: false };
        if let Some(length) = reply.header("content-length").map(|length| length.parse().unwrap()) {
            reply.is_complete =
                socket.take(length).read_to_end(&mut reply.bytes).is_ok_and(|read| read as u64 == length);
            return reply;
        }
        let mut line = String::new();
        while !reply.is_complete && socket.read_line(&mut line).is_ok() {
            let Ok(length) = u64::from_str_radix(line.trim(), 16) else { break };
            socket.take(length).read_to_end(&mut reply.bytes).ok();
            reply.is_complete = socket.read_exact(&mut [0; 2]).is_ok() && length == 0;
            line.clear();
        }
        reply
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.head.lines().filter_map(|line| line.split_once(": ")).find(|(key, _)| *key == name).map(|(_, value)| value)
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }

    /// Asserts the status, and that the body is whole and holds `words`.
    #[track_caller]
    pub fn is(self, status: u16, words: &str) -> Self {
        assert!(
            self.status == status && self.is_complete && self.text().contains(words),
            "{}{:.2000}",
            self.head,
            self.text()
        );
        self
    }
}

pub fn encode(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

pub fn path_of(query: &str) -> String {
    format!("/sparql?query={}", encode(query))
}
