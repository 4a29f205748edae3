//! Lenient parsing of dates into the XML Schema types that DCAT allows.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::{rfc2822, temporal::Pieces};
use jiff::tz::Offset;
use oxrdf::Literal;

#[doc(hidden)]
pub use crate::compat::in_date::*;
use crate::vocab::xsd;

const MONTH_FORMATS: [&str; 8] = [
    "%d %B %Y",
    "%d %b %Y",
    "%d-%b-%Y",
    "%B %d, %Y",
    "%b %d, %Y",
    "%B %d %Y",
    "%b %d %Y",
    "%A, %B %d, %Y",
];

/// A temporal value, with the precision in which it was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Temporal {
    /// A year.
    Year(Date),
    /// A month.
    Month(Date),
    /// A day.
    Day(Date),
    /// An instant.
    Instant(Timestamp),
}

/// Why text was not read as a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseDateError {
    /// Such as `06/05/2009`.
    #[error("could be day/month or month/day; write it as year-month-day")]
    Ambiguous,
    /// Anything else.
    #[error("is not a date")]
    Unreadable,
}

impl Temporal {
    /// Reads ISO 8601, RFC 2822, Unix time, and dates with month names or with `/` and `.` where
    /// the order is certain. A time with no zone is UTC.
    pub fn parse(text: &str) -> Result<Self, ParseDateError> {
        let text = text.trim();
        let temporal = match iso_8601(text)
            .or_else(|| year_month_or_unix(text))
            .or_else(|| rfc_2822(text))
        {
            Some(temporal) => temporal,
            None => free_form(text)?,
        };
        let year = Offset::UTC.to_datetime(temporal.start()).year();
        if (1..9999).contains(&year) {
            Ok(temporal)
        } else {
            Err(ParseDateError::Unreadable)
        }
    }

    /// The first instant.
    pub fn start(self) -> Timestamp {
        match self {
            Self::Instant(instant) => instant,
            Self::Year(date) | Self::Month(date) | Self::Day(date) => Offset::UTC
                .to_timestamp(date.into())
                .unwrap_or(Timestamp::MAX),
        }
    }

    /// The XML Schema literal.
    pub fn literal(self) -> Literal {
        match self {
            Self::Year(date) => {
                Literal::new_typed_literal(format!("{:04}", date.year()), xsd::G_YEAR)
            }
            Self::Month(date) => {
                Literal::new_typed_literal(date.strftime("%Y-%m").to_string(), xsd::G_YEAR_MONTH)
            }
            Self::Day(date) => Literal::new_typed_literal(date.to_string(), xsd::DATE),
            Self::Instant(instant) => {
                Literal::new_typed_literal(instant.to_string(), xsd::DATE_TIME)
            }
        }
    }
}

fn iso_8601(text: &str) -> Option<Temporal> {
    // XML Schema lets a date have an offset.
    let dated = text
        .split_at_checked(10)
        .filter(|(_, zone)| zone.len() == 6 && zone.starts_with(['+', '-']) && zone.contains(':'));
    let pieces = Pieces::parse(dated.map_or(text, |(date, _)| date)).ok()?;
    let Some(time) = pieces.time() else {
        return Some(Temporal::Day(pieces.date()));
    };
    let offset = pieces.to_numeric_offset().unwrap_or(Offset::UTC);
    offset
        .to_timestamp(DateTime::from_parts(pieces.date(), time))
        .ok()
        .map(Temporal::Instant)
}

fn year_month_or_unix(text: &str) -> Option<Temporal> {
    if !text.bytes().all(|b| b.is_ascii_digit() || b == b'-') {
        return None;
    }
    match (text.len(), text.find('-')) {
        (4, None) => format!("{text}-01-01").parse().ok().map(Temporal::Year),
        (7, Some(4)) => format!("{text}-01").parse().ok().map(Temporal::Month),
        (10, None) => Timestamp::from_second(text.parse().ok()?)
            .ok()
            .map(Temporal::Instant),
        (13, None) => Timestamp::from_millisecond(text.parse().ok()?)
            .ok()
            .map(Temporal::Instant),
        _ => None,
    }
}

fn rfc_2822(text: &str) -> Option<Temporal> {
    // RFC 2822, section 4.3, reads an unknown zone name as UTC, which would put the time hours out.
    let zone = text.rsplit(' ').next()?;
    let is_name = zone.bytes().all(|b| b.is_ascii_alphabetic());
    let mut known_names = "UT UTC GMT Z EST EDT CST CDT MST MDT PST PDT".split(' ');
    if is_name && !known_names.any(|known| known.eq_ignore_ascii_case(zone)) {
        return None;
    }
    rfc2822::DateTimeParser::new()
        .parse_timestamp(text)
        .ok()
        .map(Temporal::Instant)
}

/// A date in another spelling, and perhaps a time after it.
fn free_form(text: &str) -> Result<Temporal, ParseDateError> {
    let clock_at = text
        .find(':')
        .and_then(|colon| text.get(..colon)?.rfind([' ', 'T']));
    let (day, clock) = clock_at
        .and_then(|at| text.split_at_checked(at))
        .unwrap_or((text, ""));
    let day = day.trim_end_matches([',', ' ', 'Z']);
    let named = MONTH_FORMATS
        .iter()
        .find_map(|format| Date::strptime(format, day).ok());
    let date = named
        .filter(|date| date.year() >= 1000)
        .map_or_else(|| numeric(day), Ok)?;
    let Some(clock) = clock.get(1..) else {
        return Ok(Temporal::Day(date));
    };
    let clock = clock.trim_end_matches("UTC").trim_end_matches("GMT").trim();
    let twelve_hour = ["%I:%M %p", "%I:%M:%S %p"]
        .iter()
        .find_map(|format| Time::strptime(format, clock).ok());
    let clock = twelve_hour.map_or_else(|| clock.replace(' ', ""), |time| time.to_string());
    let pad = if clock.find(':') == Some(1) { "0" } else { "" };
    iso_8601(&format!("{date}T{pad}{clock}")).ok_or(ParseDateError::Unreadable)
}

fn numeric(text: &str) -> Result<Date, ParseDateError> {
    let parts: Vec<&str> = text.split(['/', '.', '-']).map(str::trim).collect();
    let &[first, second, third] = parts.as_slice() else {
        return Err(ParseDateError::Unreadable);
    };
    let date = |year: &str, month: &str, day: &str| {
        let year = Some(year).filter(|year| year.len() == 4)?;
        Date::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?).ok()
    };
    // Dots are only ever written day first.
    let month_first = date(third, first, second).filter(|_| !text.contains('.'));
    let year_or_day_first = date(first, second, third).or_else(|| date(third, second, first));
    match (year_or_day_first, month_first) {
        (Some(a), Some(b)) if a != b => Err(ParseDateError::Ambiguous),
        (a, b) => a.or(b).ok_or(ParseDateError::Unreadable),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(spellings: &[&str], expected: Result<&str, ParseDateError>) {
        for text in spellings {
            let found = Temporal::parse(text).map(|temporal| temporal.literal().value().to_owned());
            assert_eq!(found, expected.map(str::to_owned), "{text}");
        }
    }

    #[test]
    fn spellings_of_one_instant_agree() {
        let spellings = [
            "2014-10-29T13:00:00Z",
            "2014-10-29T13:00:00",
            "2014-10-29 14:00:00+01:00",
            "2014-10-29 14:00:00 +0100",
            "2014-10-29 13:00 UTC",
            "20141029T130000Z",
            "Wed, 29 Oct 2014 13:00:00 GMT",
            "29.10.2014 13:00",
            "10/29/2014 1:00 PM",
            "1414587600",
            "1414587600000",
        ];
        check(&spellings, Ok("2014-10-29T13:00:00Z"));
    }

    #[test]
    fn spellings_of_one_day_agree() {
        let spellings = [
            "2014-10-29",
            "2014/10/29",
            "29/10/2014",
            "29 October 2014",
            "Oct 29, 2014",
            "29-Oct-2014",
            "20141029",
        ];
        check(&spellings, Ok("2014-10-29"));
        check(&["2014"], Ok("2014"));
        check(&["2014-10"], Ok("2014-10"));
    }

    #[test]
    fn doubtful_and_impossible_dates_are_refused() {
        check(
            &["06/05/2009", "06-05-2009 10:00"],
            Err(ParseDateError::Ambiguous),
        );
        check(
            &[
                "2015-02-30",
                "2015-13-01T00:00:00Z",
                "0000-01-01",
                "1/2/03",
                "soon",
                "",
            ],
            Err(ParseDateError::Unreadable),
        );
    }

    proptest::proptest! {
        #![proptest_config(catbridge_testing::seeded(512))]
        #[test]
        fn what_is_read_is_read_the_same_once_written(text in "[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}([ T][0-9:.+Zé]{1,9})?") {
            if let Ok(temporal) = Temporal::parse(&text) {
                assert_eq!(Temporal::parse(temporal.literal().value()), Ok(temporal));
            }
        }
    }
}
