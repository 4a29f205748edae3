//! Parses [server-sent events](https://html.spec.whatwg.org/multipage/server-sent-events.html).

/// The most bytes in one event.
const MAX_EVENT: usize = 2 << 20;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Event {
    pub(super) name: String,
    pub(super) data: String,
}

#[derive(Default)]
pub(super) struct Parser {
    line: Vec<u8>,
    after_return: bool,
    event: Event,
    id: Option<String>,
    /// The id of the last whole event.
    pub(super) last_id: Option<String>,
}

impl Parser {
    /// The events that `bytes` complete, or `None` if one is too large.
    pub(super) fn feed(&mut self, bytes: &[u8]) -> Option<Vec<Event>> {
        let mut events = Vec::new();
        for &byte in bytes {
            let ends_crlf = self.after_return && byte == b'\n';
            self.after_return = byte == b'\r';
            if ends_crlf {
                continue;
            }
            if matches!(byte, b'\n' | b'\r') {
                events.extend(self.end_line());
            } else if self.line.len() + self.event.data.len() >= MAX_EVENT {
                return None;
            } else {
                self.line.push(byte);
            }
        }
        Some(events)
    }

    fn end_line(&mut self) -> Option<Event> {
        let bytes = std::mem::take(&mut self.line);
        if bytes.is_empty() {
            return self.end_event();
        }
        let line = String::from_utf8_lossy(&bytes);
        let (field, value) = line.split_once(':').unwrap_or((&line, ""));
        let field = field.trim_start_matches('\u{feff}').to_ascii_lowercase();
        let value = value.strip_prefix(' ').unwrap_or(value);
        match field.as_str() {
            "event" => self.event.name = value.into(),
            "data" => {
                if !self.event.data.is_empty() {
                    self.event.data.push('\n');
                }
                self.event.data.push_str(value);
            }
            "id" => self.id = Some(value.into()),
            _ => {}
        }
        None
    }

    fn end_event(&mut self) -> Option<Event> {
        if let Some(id) = self.id.take() {
            self.last_id = Some(id);
        }
        // A browser would drop an event with no data line, but that is how Hypercat servers send a
        // deletion.
        let event = std::mem::take(&mut self.event);
        (event != Event::default()).then_some(event)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endless_event_is_refused() {
        assert_eq!(
            Parser::default().feed("data: xxxxxxxx\n".repeat(MAX_EVENT / 8).as_bytes()),
            None
        );
    }

    proptest::proptest! {
        #![proptest_config(catbridge_testing::seeded(128))]
        #[test]
        fn line_endings_and_chunks_make_no_difference(name in "[a-z:%é]{1,6}", data in "[a-z:é]{0,6}", end in "\n|\r|\r\n", size in 1..9_usize) {
            let stream = format!(": hello\n\nId: 7\nevent: {name}\ndata:{data}\n\nid: 8\nevent: cut").replace('\n', &end);
            let mut parser = Parser::default();
            let events: Vec<_> = stream.as_bytes().chunks(size).flat_map(|chunk| parser.feed(chunk).unwrap()).collect();
            assert_eq!((events, parser.last_id), (vec![Event { name, data }], Some("7".into())));
        }

        #[test]
        fn any_stream_reads_the_same_in_any_chunks(stream in "(data|id|event|[: \r\né]){0,24}", size in 1..5_usize) {
            let (mut whole, mut pieces) = (Parser::default(), Parser::default());
            let events: Vec<_> = stream.as_bytes().chunks(size).flat_map(|chunk| pieces.feed(chunk).unwrap()).collect();
            assert_eq!((whole.feed(stream.as_bytes()).unwrap(), whole.last_id), (events, pieces.last_id));
        }
    }
}
