//! Reads a request of the SPARQL 1.1 Protocol.

use std::time::Duration;

use axum::extract::{NestedPath, Request};
use axum::http::{HeaderMap, Method, StatusCode, header};
use futures_util::TryStreamExt;
use mediatype::names::CHARSET;
use mediatype::{MediaType, ReadParams};
use oxrdf::NamedNode;
use percent_encoding::percent_decode;

use super::{DEFAULT_TIMEOUT, Failure, Shared};
use crate::choice::Choice;
use crate::engine::{Options, Query};
use crate::input::limits;

const FORM: &str = "application/x-www-form-urlencoded";
/// How long a client may take to send its body.
const BODY_TIMEOUT: Duration = Duration::from_secs(30);

/// A request's parameters, from its URL and its body, and the headers that bear on the answer.
pub(super) struct Parameters {
    pairs: Vec<(String, String)>,
    pub accept: String,
    /// The URL that was called, less its parameters.
    pub endpoint: String,
}

impl Parameters {
    /// A body of the media type `application/sparql-{operation}` becomes the parameter `operation`.
    pub(super) async fn read(request: Request, operation: &str) -> Result<Self, Failure> {
        let (parts, body) = request.into_parts();
        let mut pairs = decode_form(parts.uri.query().unwrap_or_default().as_bytes())?;
        if parts.method == Method::POST {
            let is_form = check_content_type(&parts.headers, operation)?;
            let most = if operation == "query" { limits::QUERY_BYTES } else { limits::UPDATE_BYTES };
            let bytes = tokio::time::timeout(BODY_TIMEOUT, read_body(body, most)).await;
            let bytes =
                bytes.map_err(|_| Failure::new(StatusCode::REQUEST_TIMEOUT, "the body took too long to arrive"))??;
            if is_form {
                pairs.extend(decode_form(&bytes)?);
            } else {
                pairs.push((operation.to_owned(), utf8(bytes)?));
            }
        }
        let accept = parts.headers.get_all(header::ACCEPT).iter().filter_map(|value| value.to_str().ok());
        let text = |name| parts.headers.get(name).and_then(|value| value.to_str().ok());
        let scheme = if text("x-forwarded-proto") == Some("https") { "https" } else { "http" };
        let folder = parts.extensions.get::<NestedPath>().map_or("", |path| path.as_str().trim_end_matches('/'));
        let endpoint = NamedNode::new(format!("{scheme}://{}{folder}/sparql", text("host").unwrap_or("localhost")));
        let endpoint = endpoint.map_err(|_| Failure::bad_request("the Host header is not a host"))?.into_string();
        Ok(Self { pairs, accept: accept.collect::<Vec<_>>().join(","), endpoint })
    }

    fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.pairs.iter().filter(move |(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub(super) fn one(&self, name: &str) -> Result<Option<&str>, Failure> {
        let mut values = self.all(name);
        match (values.next(), values.next()) {
            (value, None) => Ok(value),
            _ => Err(Failure::bad_request(format!("`{name}` is given more than once"))),
        }
    }

    /// Forms send their empty fields too, so an empty option counts as none.
    pub(super) fn option(&self, name: &str) -> Result<Option<&str>, Failure> {
        Ok(self.one(name)?.filter(|value| !value.is_empty()))
    }

    fn choice<T: Choice>(&self, name: &str) -> Result<Option<T>, Failure> {
        let wrong = |_| Failure::bad_request(format!("`{name}` is one of {}", T::names().join(", ")));
        self.option(name)?.map(|value| T::named(value).map_err(wrong)).transpose()
    }

    pub(super) fn flag(&self, name: &str) -> Result<bool, Failure> {
        match self.one(name)? {
            None | Some("false" | "0") => Ok(false),
            Some("" | "true" | "1" | "on") => Ok(true),
            Some(_) => Err(Failure::bad_request(format!("`{name}` is true or false"))),
        }
    }

    fn graphs(&self, name: &str) -> Result<Vec<NamedNode>, Failure> {
        let wrong = |error| Failure::bad_request(format!("`{name}` is not an absolute IRI: {error}"));
        self.all(name).filter(|iri| !iri.is_empty()).map(|iri| NamedNode::new(iri).map_err(wrong)).collect()
    }

    pub(super) fn format(&self) -> Option<&str> {
        self.all("format").chain(self.all("output")).find(|name| !matches!(*name, "" | "auto"))
    }

    /// The server's limit, or the request's if that is shorter.
    pub(super) fn timeout(&self, server: &Shared) -> Result<Option<Duration>, Failure> {
        let asked = self.option("timeout")?.map(Options::parse_timeout).transpose();
        let asked = asked.map_err(|_| Failure::bad_request("`timeout` is a number of seconds"))?;
        let longest = server.engine().options().timeout.unwrap_or(DEFAULT_TIMEOUT);
        Ok(asked.into_iter().chain([longest]).filter(|limit| !limit.is_zero()).min())
    }

    /// The update and its options.
    pub(super) fn update(&self) -> Result<Query, Failure> {
        let text = self.one("update")?.ok_or_else(|| Failure::bad_request("there is no `update`"))?;
        let options = Options { entailment: self.choice("entailment")?, ..Options::default() };
        self.over_graphs(Query::new(text).options(options), ["using-graph-uri", "using-named-graph-uri"])
    }

    /// The query and its options, if there is a query.
    pub(super) fn query(&self) -> Result<Option<Query>, Failure> {
        if self.one("update")?.is_some() {
            return Err(Failure::bad_request("an update goes to /update, by POST"));
        }
        let Some(text) = self.one("query")? else { return Ok(None) };
        // The request's own deadline covers waiting, compiling and sending alike.
        let timeout = Some(Duration::ZERO);
        let options = Options {
            entailment: self.choice("entailment")?,
            strategy: self.choice("strategy")?,
            pruning: self.choice("pruning")?,
            min_confidence: self.option("min-confidence")?.map(str::parse).transpose()?,
            with_confidence: self.one("with-confidence")?.map(|_| self.flag("with-confidence")).transpose()?,
            context: self.option("context")?.map(str::to_owned),
            validator: self.choice("validator")?,
            timeout,
            ..Options::default()
        };
        self.over_graphs(Query::new(text).options(options), ["default-graph-uri", "named-graph-uri"]).map(Some)
    }

    /// Gives a query the endpoint as its base, and the dataset that these two parameters name.
    fn over_graphs(&self, query: Query, [default, named]: [&str; 2]) -> Result<Query, Failure> {
        let (query, default, named) =
            (query.with_base(self.endpoint.clone()), self.graphs(default)?, self.graphs(named)?);
        Ok(if default.is_empty() && named.is_empty() { query } else { query.dataset(default, named) })
    }
}

/// Whether the body is a form, and not the operation itself.
fn check_content_type(headers: &HeaderMap, operation: &str) -> Result<bool, Failure> {
    let stated = headers
        .get(header::CONTENT_TYPE)
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default()
        .to_ascii_lowercase();
    let stated = MediaType::parse(stated.trim_end_matches([';', ' '])).ok();
    let media_type = stated.as_ref().map(|stated| stated.essence().to_string()).unwrap_or_default();
    let charset =
        stated.as_ref().and_then(|stated| stated.get_param(CHARSET)).map(|charset| charset.unquoted_str().into_owned());
    let direct = format!("application/sparql-{operation}");
    let complaint = if media_type != FORM && media_type != direct {
        format!("the Content-Type must be {direct} or {FORM}")
    } else if media_type == direct && !matches!(charset.as_deref(), None | Some("utf-8" | "utf8" | "us-ascii")) {
        "the charset must be UTF-8".to_owned()
    } else if headers.get(header::CONTENT_ENCODING).is_some_and(|encoding| encoding != "identity") {
        "the body must not be compressed".to_owned()
    } else {
        return Ok(media_type == FORM);
    };
    Err(Failure::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, complaint))
}

async fn read_body(body: axum::body::Body, most: usize) -> Result<Vec<u8>, Failure> {
    let (mut pieces, mut bytes, mut length) = (body.into_data_stream(), Vec::new(), 0);
    // Some of a long body is read and dropped, since a client that is still sending may never see the refusal.
    while length <= most * 16
        && let Some(piece) = pieces.try_next().await.map_err(|_| Failure::bad_request("the body was cut short"))?
    {
        length += piece.len();
        bytes.extend_from_slice(if length <= most { &piece } else { &[] });
    }
    if length > most {
        let error = limits::passed(format!("the body holds more than {}", limits::megabytes(most)));
        return Err(Failure { status: StatusCode::PAYLOAD_TOO_LARGE, error });
    }
    Ok(bytes)
}

/// Unlike the usual decoders, this refuses what is not UTF-8, and so never answers another query than was meant.
fn decode_form(form: &[u8]) -> Result<Vec<(String, String)>, Failure> {
    let decode = |part: Option<&[u8]>| {
        let spaced: Vec<u8> =
            part.unwrap_or_default().iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
        utf8(percent_decode(&spaced).collect())
    };
    let pairs = form
        .split(|&byte| byte == b'&')
        .filter(|pair| !pair.is_empty())
        .map(|pair| pair.splitn(2, |&byte| byte == b'='));
    pairs.map(|mut pair| Ok((decode(pair.next())?, decode(pair.next())?))).collect()
}

fn utf8(bytes: Vec<u8>) -> Result<String, Failure> {
    String::from_utf8(bytes).map_err(|_| Failure::bad_request("the request is not UTF-8"))
}
