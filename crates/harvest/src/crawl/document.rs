//! One whole file or response, on disk, so that it can be looked at twice without being held in memory.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, Write};
use std::path::Path;
use std::time::Duration;

use aws_lc_rs::digest::{Context, SHA256};
use catbridge_model::text::{Charset, Utf8Reader};
use reqwest::header::CONTENT_TYPE;
use url::Url;

use super::hex;
use crate::HarvestError;
use crate::outbound::{Call, Outbound, OutboundError};

/// The most bytes in one response, after decompression.
const MAX_BYTES: u64 = 1 << 30;
/// The most bytes in a document that is held in memory.
const MAX_WHOLE: u64 = 256 << 20;
/// The longest that one response may take.
const MAX_TIME: Duration = Duration::from_secs(600);

pub(super) struct Document {
    file: File,
    /// Where it was in the end, after redirects; none for a file.
    pub(super) url: Option<Url>,
    charset: Option<Charset>,
}

impl Document {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        match file.metadata()? {
            metadata if metadata.is_dir() => Err(io::Error::other("it is a folder; name a file in it")),
            metadata if metadata.is_file() => Ok(Self { file, url: None, charset: None }),
            _ => Self::spool(file),
        }
    }

    /// Copies what can be read only once, such as a pipe.
    pub(super) fn spool(input: impl Read) -> io::Result<Self> {
        let mut file = tempfile::tempfile()?;
        if io::copy(&mut input.take(MAX_BYTES + 1), &mut file)? > MAX_BYTES {
            return Err(io::Error::other(format!("it is over {MAX_BYTES} bytes; save it as a file")));
        }
        Ok(Self { file, url: None, charset: None })
    }

    pub(super) async fn fetch(outbound: &Outbound, call: Call) -> Result<Self, HarvestError> {
        let asked = call.url.clone();
        let download = async {
            let mut response = outbound.send(call).await?;
            let url = response.url().clone();
            if !response.status().is_success() {
                return Err(OutboundError::new(&url, format!("it answered {}", response.status())).into());
            }
            let media_type = response.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
            let charset = media_type.and_then(Charset::in_media_type);
            let (mut file, mut size) = (tempfile::tempfile()?, 0);
            while let Some(chunk) = response.chunk().await.map_err(|error| OutboundError::of(&url, error))? {
                size += chunk.len() as u64;
                if size + response.content_length().unwrap_or(0) > MAX_BYTES {
                    return Err(OutboundError::new(&url, format!("its answer is over {MAX_BYTES} bytes")).into());
                }
                file.write_all(&chunk)?;
            }
            Ok(Self { file, url: Some(url), charset })
        };
        let late = |_| OutboundError::new(&asked, format!("its answer took over {} seconds", MAX_TIME.as_secs()));
        tokio::time::timeout(MAX_TIME, download).await.map_err(late)?
    }

    /// The text from its start, as UTF-8. The operator's `encoding` counts above the server's.
    pub(super) fn text(&self, encoding: Option<Charset>) -> io::Result<impl BufRead> {
        (&self.file).rewind()?;
        Utf8Reader::new(&self.file, encoding.or(self.charset))
    }

    /// The whole document as JSON, which takes several times its size in memory.
    pub(super) fn json(&self, encoding: Option<Charset>) -> Result<serde_json::Value, HarvestError> {
        serde_json::from_str(&self.whole(encoding)?)
            .map_err(|error| HarvestError::Invalid(format!("its JSON is broken: {error}")))
    }

    /// The whole text, for formats that cannot be read as a stream.
    pub(super) fn whole(&self, encoding: Option<Charset>) -> io::Result<String> {
        if self.file.metadata()?.len() > MAX_WHOLE {
            return Err(io::Error::other(format!("it must be read whole, and is over {MAX_WHOLE} bytes")));
        }
        io::read_to_string(self.text(encoding)?)
    }

    /// A digest of `salt` and the bytes.
    pub(super) fn digest(&self, salt: &str) -> io::Result<String> {
        (&self.file).rewind()?;
        let (mut hash, mut buffer) = (Context::new(&SHA256), vec![0; 1 << 16]);
        hash.update(salt.as_bytes());
        while let count @ 1.. = (&self.file).read(&mut buffer)? {
            hash.update(buffer.get(..count).unwrap_or_default());
        }
        Ok(hex(hash.finish().as_ref()))
    }
}
