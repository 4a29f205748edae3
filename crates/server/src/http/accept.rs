//! [Content negotiation](https://www.rfc-editor.org/rfc/rfc9110#section-12.5.1).

use axum::http::StatusCode;

use crate::http::error::HttpError;

/// The representation that an `Accept` header ranks highest; of equals, the first. Media types may have parameters.
pub(crate) fn choose<T: Copy>(
    accept: Option<&str>,
    available: &[(&'static str, T)],
) -> Result<(&'static str, T), HttpError> {
    let accept = accept
        .filter(|accept| !accept.trim().is_empty())
        .unwrap_or("*/*")
        .to_ascii_lowercase();
    let rated = available
        .iter()
        .rev()
        .map(|representation| (quality(&accept, essence(representation.0)), *representation));
    rated
        .filter(|(quality, _)| *quality > 0)
        .max_by_key(|(quality, _)| *quality)
        .map(|(_, representation)| representation)
        .ok_or_else(|| {
            let known: Vec<&str> = available
                .iter()
                .map(|(media_type, _)| essence(media_type))
                .collect();
            HttpError::new(
                StatusCode::NOT_ACCEPTABLE,
                "not-acceptable",
                format!("this is available as {}", known.join(", ")),
            )
        })
}

fn essence(media_type: &str) -> &str {
    media_type.split(';').next().unwrap_or_default().trim()
}

/// The `q` of the most specific range that covers `media_type`, in thousandths.
fn quality(accept: &str, media_type: &str) -> u16 {
    let rate = |range: &str| {
        let specificity = match essence(range) {
            "*/*" => 0,
            name if name
                .strip_suffix('*')
                .is_some_and(|kind| kind.ends_with('/') && media_type.starts_with(kind)) =>
            {
                1
            }
            name if name == media_type => 2,
            _ => return None,
        };
        let q = range
            .split(';')
            .find_map(|parameter| parameter.trim().strip_prefix("q=")?.parse::<f32>().ok());
        Some((
            specificity,
            (q.unwrap_or(1.0).clamp(0.0, 1.0) * 1000.0) as u16,
        ))
    };
    accept
        .split(',')
        .filter_map(rate)
        .max()
        .map_or(0, |(_, quality)| quality)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_liked_and_most_specific_range_decides() {
        let available = [
            ("text/turtle; charset=utf-8", 1),
            ("text/html", 2),
            ("application/json", 3),
        ];
        for (accept, expected) in [
            ("", Some(1)),
            ("text/html,application/xml;q=0.9,*/*;q=0.8", Some(2)),
            ("TEXT/*, text/turtle;q=0", Some(2)),
            ("text/*;q=0.2, application/json ; q=0.3", Some(3)),
            ("image/png", None),
        ] {
            assert_eq!(
                choose(Some(accept), &available)
                    .ok()
                    .map(|(_, representation)| representation),
                expected,
                "{accept}"
            );
        }
    }
}
