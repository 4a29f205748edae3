//! Text in the encodings that files really come in.

use std::io::{self, BufRead, BufReader, Chain, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

const CHUNK: usize = 64 * 1024;

/// A character encoding, by any of its WHATWG labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(try_from = "String")]
pub struct Charset(&'static Encoding);

impl Charset {
    /// The one that a media type names.
    pub fn in_media_type(media_type: &str) -> Option<Self> {
        media_type
            .to_ascii_lowercase()
            .split_once("charset=")?
            .1
            .split(';')
            .next()?
            .trim_matches(['"', ' '])
            .parse()
            .ok()
    }
}

impl std::str::FromStr for Charset {
    type Err = String;

    fn from_str(label: &str) -> Result<Self, String> {
        Encoding::for_label_no_replacement(label.as_bytes())
            .map(Self)
            .ok_or_else(|| {
                format!("{label:?} is not an encoding; try \"windows-1252\" or \"shift_jis\"")
            })
    }
}

impl TryFrom<String> for Charset {
    type Error = String;

    fn try_from(label: String) -> Result<Self, String> {
        label.parse()
    }
}

/// Gives any text as UTF-8 with no byte-order mark.
///
/// UTF-8 and UTF-16 are recognised from the bytes. Code pages cannot be told apart, so one is used only where it
/// is named, and only if the first stretch with text beyond ASCII is not UTF-8: servers often name one wrongly.
pub struct Utf8Reader<R> {
    input: Chain<Cursor<Vec<u8>>, R>,
    decoder: Decoder,
    legacy: Option<Charset>,
    line: usize,
    decoded: Cursor<Vec<u8>>,
    ended: bool,
}

impl<R: Read> Utf8Reader<R> {
    /// Looks at the start of `input` to find its encoding.
    pub fn new(mut input: R, legacy: Option<Charset>) -> io::Result<BufReader<Self>> {
        let mut start = Vec::new();
        input.by_ref().take(4).read_to_end(&mut start)?;
        let encoding = match start.as_slice() {
            [0xff, 0xfe, 0, 0] | [0, 0, ..] | [_, 0, 0, 0] => {
                return Err(invalid(
                    "the text is UTF-32 or binary; save it as UTF-8".into(),
                ));
            }
            [0xff, 0xfe, ..] | [_, 0, ..] => UTF_16LE,
            [0xfe, 0xff, ..] | [0, _, ..] => UTF_16BE,
            [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4] => {
                return Err(invalid("the file is compressed; unpack it first".into()));
            }
            _ => UTF_8,
        };
        let legacy = legacy.filter(|_| encoding == UTF_8);
        let (input, decoder) = (
            Cursor::new(start).chain(input),
            encoding.new_decoder_with_bom_removal(),
        );
        Ok(BufReader::new(Self {
            input,
            decoder,
            legacy,
            line: 1,
            decoded: Cursor::default(),
            ended: false,
        }))
    }

    fn refill(&mut self) -> io::Result<()> {
        let mut bytes = Vec::with_capacity(CHUNK);
        self.ended = self
            .input
            .by_ref()
            .take(CHUNK as u64)
            .read_to_end(&mut bytes)?
            < CHUNK;
        // The escape starts the text beyond ASCII in ISO-2022-JP.
        if (!bytes.is_ascii()
            || (bytes.contains(&0x1b)
                && self
                    .legacy
                    .is_some_and(|named| named.0 == encoding_rs::ISO_2022_JP)))
            && let Some(Charset(legacy)) = self.legacy.take()
        {
            // A character may lie across the end of the chunk.
            self.input.by_ref().take(3).read_to_end(&mut bytes)?;
            if legacy == encoding_rs::ISO_2022_JP
                || std::str::from_utf8(&bytes)
                    .is_err_and(|error| error.error_len().is_some() || self.ended)
            {
                self.decoder = legacy.new_decoder_without_bom_handling();
            }
        }
        let mut text = String::with_capacity(bytes.len() * 3 + 16);
        let (result, _) = self
            .decoder
            .decode_to_string_without_replacement(&bytes, &mut text, self.ended);
        self.line += text.bytes().filter(|&byte| byte == b'\n').count();
        if result != DecoderResult::InputEmpty {
            return Err(invalid(format!(
                "line {} is not valid {}; save the file as UTF-8, or name its code page with `encoding` or \
                 --encoding, such as windows-1252",
                self.line,
                self.decoder.encoding().name()
            )));
        }
        self.decoded = Cursor::new(text.into_bytes());
        Ok(())
    }
}

impl<R: Read> Read for Utf8Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() && !self.ended {
            self.refill()?;
        }
        self.decoded.read(buffer)
    }
}

/// Decodes a text that is already in memory, as [`Utf8Reader`] does.
pub fn decode(bytes: &[u8], legacy: Option<Charset>) -> io::Result<String> {
    match std::str::from_utf8(bytes) {
        Ok(text)
            if !bytes.iter().take(2).any(|&byte| byte == 0)
                && (legacy.is_none() || !bytes.contains(&0x1b)) =>
        {
            Ok(text.trim_start_matches('\u{feff}').into())
        }
        _ => io::read_to_string(Utf8Reader::new(bytes, legacy)?),
    }
}

/// Tidies a language tag (`en_GB` becomes `en-gb`), or gives nothing for what is not one.
pub fn language_tag(text: &str) -> Option<String> {
    let tag = text.trim().replace('_', "-").to_ascii_lowercase();
    let primary = tag.split('-').next()?;
    ((2..=3).contains(&primary.len())
        && oxrdf::Literal::new_language_tagged_literal("", &tag).is_ok())
    .then_some(tag)
}

fn invalid(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_page_is_used_only_when_named_and_needed() {
        let latin = Some("latin1".parse().unwrap());
        let error = decode(b"{\n\"Z\xfcrich\"", None).unwrap_err().to_string();
        assert!(
            error.contains("line 2") && error.contains("--encoding"),
            "{error}"
        );
        assert_eq!(decode(b"{\"Z\xfcrich\"", latin).unwrap(), "{\"Zürich\"");
        let text = " ".repeat(CHUNK - 1) + "ü";
        assert_eq!(
            io::read_to_string(Utf8Reader::new(text.as_bytes(), latin).unwrap()).unwrap(),
            text
        );
    }

    proptest::proptest! {
        #![proptest_config(catbridge_testing::seeded(32))]
        #[test]
        fn every_unicode_form_gives_the_same_text(tail in "\\PC{0,9}", pad in CHUNK / 2 - 9..CHUNK / 2) {
            let text = format!("{{{}{tail}", " ".repeat(pad));
            for marked in [text.clone(), format!("\u{feff}{text}")] {
                let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
                for bytes in [marked.as_bytes(), &little, &big] {
                    assert_eq!(decode(bytes, None).unwrap(), text);
                }
            }
        }
    }
}
