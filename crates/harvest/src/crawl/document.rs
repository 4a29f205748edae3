//! One whole file or response, on disk, so that it can be looked at twice without being held in memory.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, Write};

use aws_lc_rs::digest::{Context, SHA256};
use catbridge_model::text::{Charset, Utf8Reader};
use catbridge_outbound::OutboundError;
use reqwest::Response;
use reqwest::header::HeaderMap;
use url::Url;

use super::hex;
use crate::HarvestError;

/// The most bytes that are taken from a pipe.
const MAX_PIPED: u64 = 16 << 30;
/// The most bytes in a document that is held in memory.
pub(super) const MAX_WHOLE: u64 = 256 << 20;

pub(super) struct Document {
    file: File,
    /// Where it was in the end, after redirects; none for a file.
    pub(super) url: Option<Url>,
    pub(super) headers: HeaderMap,
}

impl Document {
    pub(super) fn of(file: File) -> io::Result<Self> {
        match file.metadata()? {
            metadata if metadata.is_dir() => {
                Err(io::Error::other("it is a folder; name a file in it"))
            }
            metadata if metadata.is_file() => Ok(Self {
                file,
                url: None,
                headers: HeaderMap::new(),
            }),
            _ => Self::spool(file),
        }
    }

    /// Copies what can be read only once, such as a pipe.
    pub(super) fn spool(input: impl Read) -> io::Result<Self> {
        let mut file = tempfile::tempfile()?;
        if io::copy(&mut input.take(MAX_PIPED + 1), &mut file)? > MAX_PIPED {
            return Err(io::Error::other(format!(
                "it is over {MAX_PIPED} bytes; save it as a file"
            )));
        }
        Ok(Self {
            file,
            url: None,
            headers: HeaderMap::new(),
        })
    }

    /// Saves a response of at most `limit` bytes after decompression; a longer one gives nothing.
    pub(super) async fn save(
        mut response: Response,
        limit: u64,
    ) -> Result<Option<Self>, HarvestError> {
        let (url, headers) = (response.url().clone(), response.headers().clone());
        let (mut file, mut size) = (tempfile::tempfile()?, 0);
        while size + response.content_length().unwrap_or(0) <= limit {
            let Some(chunk) = response
                .chunk()
                .await
                .map_err(|error| OutboundError::of(&url, error))?
            else {
                return Ok(Some(Self {
                    file,
                    url: Some(url),
                    headers,
                }));
            };
            size += chunk.len() as u64;
            file.write_all(&chunk)?;
        }
        Ok(None)
    }

    pub(super) fn size(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    pub(super) fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// The start of the text, as far as it can be read.
    pub(super) fn start(&self, encoding: Option<Charset>) -> io::Result<String> {
        let mut bytes = Vec::new();
        // Whether it is in a code page is not the question here, and any bytes are valid in this one.
        self.text(encoding.or("windows-1252".parse().ok()))?
            .take(1 << 16)
            .read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).trim_start().into())
    }

    /// The text from its start, as UTF-8. The operator's `encoding` counts above the document's, and that above the server's.
    pub(super) fn text(&self, encoding: Option<Charset>) -> io::Result<impl BufRead> {
        (&self.file).rewind()?;
        let mut start = Vec::new();
        (&self.file).take(200).read_to_end(&mut start)?;
        let start = String::from_utf8_lossy(&start).replace('\'', "\"");
        let declared = start.strip_prefix("<?xml").and_then(|rest| {
            rest.split_once("encoding=\"")?
                .1
                .split('"')
                .next()?
                .parse()
                .ok()
        });
        (&self.file).rewind()?;
        Utf8Reader::new(
            &self.file,
            encoding
                .or(declared)
                .or(self.header("content-type").and_then(Charset::in_media_type)),
        )
    }

    /// The whole document as JSON, which takes several times its size in memory.
    pub(super) fn json(
        &self,
        encoding: Option<Charset>,
    ) -> Result<serde_json::Value, HarvestError> {
        serde_json::from_str(&self.whole(encoding)?)
            .map_err(|error| HarvestError::Invalid(format!("its JSON is broken: {error}")))
    }

    /// The whole text, for formats that cannot be read as a stream.
    pub(super) fn whole(&self, encoding: Option<Charset>) -> io::Result<String> {
        if self.size()? > MAX_WHOLE {
            return Err(io::Error::other(format!(
                "it must be read whole, and is over {MAX_WHOLE} bytes"
            )));
        }
        let text = io::read_to_string(self.text(encoding)?)?;
        // Each value takes far more memory than a byte or two, and no catalogue is this dense.
        match text
            .bytes()
            .filter(|byte| matches!(byte, b',' | b'['))
            .count()
        {
            values if values > (text.len() / 6).max(1_000_000) => {
                Err(io::Error::other("it is over a million tiny values"))
            }
            _ => Ok(text),
        }
    }

    /// A digest of the bytes and of where they were.
    pub(super) fn digest(&self) -> io::Result<String> {
        (&self.file).rewind()?;
        let (mut hash, mut buffer) = (Context::new(&SHA256), vec![0; 1 << 16]);
        hash.update(self.url.as_ref().map_or("", Url::path).as_bytes());
        while let count @ 1.. = (&self.file).read(&mut buffer)? {
            hash.update(buffer.get(..count).unwrap_or_default());
        }
        Ok(hex(hash.finish().as_ref()))
    }
}
