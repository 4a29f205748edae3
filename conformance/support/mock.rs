use std::collections::HashMap;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

type Handler = Arc<dyn Fn(&Seen) -> Answer + Send + Sync>;

const ANY_PATH: &str = "*";

/// An upstream on loopback. A path with no answer gives 404.
#[derive(Clone)]
pub(crate) struct Mock {
    pub(crate) url: String,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    handlers: HashMap<String, Handler>,
    seen: Vec<Seen>,
}

/// A request that a mock received.
#[derive(Clone, Debug)]
pub(crate) struct Seen {
    /// The path and query.
    pub(crate) target: String,
    pub(crate) method: String,
    pub(crate) body: String,
    headers: HashMap<String, String>,
}

impl Seen {
    /// A header, or the empty string.
    pub(crate) fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", String::as_str)
    }

    /// A parameter of the query, or of a form in the body.
    pub(crate) fn parameter(&self, name: &str) -> Option<String> {
        let pairs = self
            .target
            .split_once('?')
            .map_or(&*self.body, |(_, query)| query);
        url::form_urlencoded::parse(pairs.as_bytes())
            .find(|(given, _)| given == name)
            .map(|(_, value)| value.into())
    }

    pub(crate) fn json(&self) -> serde_json::Value {
        self.body.parse().unwrap_or_default()
    }
}

/// The bytes of a response, and whether the connection then stays open.
#[derive(Clone)]
pub(crate) struct Answer {
    bytes: Vec<u8>,
    hangs: bool,
}

impl Answer {
    pub(crate) fn new(status: u16, headers: &[(&str, &str)], body: impl AsRef<[u8]>) -> Self {
        let headers: String = headers
            .iter()
            .map(|(name, value)| format!("{name}: {value}\r\n"))
            .collect();
        let head = format!(
            "HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: {}\r\n{headers}\r\n",
            body.as_ref().len()
        );
        Self {
            bytes: [head.as_bytes(), body.as_ref()].concat(),
            hangs: false,
        }
    }

    pub(crate) fn json(body: &serde_json::Value) -> Self {
        Self::new(
            200,
            &[("content-type", "application/json")],
            body.to_string(),
        )
    }

    pub(crate) fn status(status: u16) -> Self {
        Self::new(status, &[], "")
    }

    /// These bytes, and then the connection is closed.
    pub(crate) fn raw(bytes: &str) -> Self {
        Self {
            bytes: bytes.into(),
            hangs: false,
        }
    }

    /// Writes `start`, and then nothing for as long as the client waits.
    pub(crate) fn hang_after(start: &str) -> Self {
        Self {
            bytes: start.into(),
            hangs: true,
        }
    }
}

impl Mock {
    pub(crate) fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mock = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            state: Arc::default(),
        };
        let shared = mock.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let mock = shared.clone();
                std::thread::spawn(move || mock.respond(stream));
            }
        });
        mock
    }

    /// The URL of a path.
    pub(crate) fn at(&self, path: &str) -> String {
        format!("{}{path}", self.url)
    }

    pub(crate) fn set(&self, path: &str, answer: Answer) -> &Self {
        self.on(path, move |_| answer.clone())
    }

    pub(crate) fn on(
        &self,
        path: &str,
        handler: impl Fn(&Seen) -> Answer + Send + Sync + 'static,
    ) -> &Self {
        self.state
            .lock()
            .unwrap()
            .handlers
            .insert(path.into(), Arc::new(handler));
        self
    }

    /// Answers every path that has no answer of its own.
    pub(crate) fn otherwise(
        &self,
        handler: impl Fn(&Seen) -> Answer + Send + Sync + 'static,
    ) -> &Self {
        self.on(ANY_PATH, handler)
    }

    /// The requests so far whose target starts with `start`.
    pub(crate) fn seen(&self, start: &str) -> Vec<Seen> {
        self.state
            .lock()
            .unwrap()
            .seen
            .iter()
            .filter(|seen| seen.target.starts_with(start))
            .cloned()
            .collect()
    }

    /// Waits for `count` more requests whose target starts with `start`.
    #[track_caller]
    pub(crate) fn await_more(&self, start: &str, count: usize) {
        let before = self.seen(start).len();
        super::eventually(&format!("{start} is asked for again"), || {
            self.seen(start).len() >= before + count
        });
    }

    fn respond(&self, mut stream: TcpStream) -> Option<()> {
        let seen = read_request(&mut stream)?;
        let handler = {
            let mut state = self.state.lock().unwrap();
            state.seen.push(seen.clone());
            let own = state.handlers.get(seen.target.split('?').next()?);
            own.or(state.handlers.get(ANY_PATH)).cloned()
        };
        let answer = handler.map_or_else(|| Answer::status(404), |handler| handler(&seen));
        stream.write_all(&answer.bytes).ok()?;
        answer.hangs.then(|| drop(stream.read(&mut [0])))
    }
}

fn read_request(stream: &mut TcpStream) -> Option<Seen> {
    let (mut bytes, mut chunk) = (Vec::new(), [0; 8192]);
    loop {
        let count = stream.read(&mut chunk).ok().filter(|count| *count > 0)?;
        bytes.extend_from_slice(&chunk[..count]);
        let mut slots = [httparse::EMPTY_HEADER; 64];
        let mut request = httparse::Request::new(&mut slots);
        let httparse::Status::Complete(end) = request.parse(&bytes).ok()? else {
            continue;
        };
        let headers: HashMap<_, String> = request
            .headers
            .iter()
            .map(|h| {
                (
                    h.name.to_lowercase(),
                    String::from_utf8_lossy(h.value).into(),
                )
            })
            .collect();
        if let Some(body) = whole_body(&headers, &bytes[end..]) {
            let body = String::from_utf8_lossy(&body).into();
            return Some(Seen {
                target: request.path?.into(),
                method: request.method?.into(),
                body,
                headers,
            });
        }
    }
}

/// The body, once all of it has come. A request that is broken off is never seen.
fn whole_body(headers: &HashMap<String, String>, mut bytes: &[u8]) -> Option<Vec<u8>> {
    if !headers.contains_key("transfer-encoding") {
        let length = headers.get("content-length");
        return Some(
            bytes
                .get(..length.map_or(0, |length| length.parse().unwrap()))?
                .into(),
        );
    }
    let mut body = Vec::new();
    loop {
        let httparse::Status::Complete((start, size)) = httparse::parse_chunk_size(bytes).unwrap()
        else {
            return None;
        };
        let end = start + size as usize;
        body.extend_from_slice(bytes.get(start..end)?);
        bytes = bytes.get(end + 2..)?;
        if size == 0 {
            return Some(body);
        }
    }
}
