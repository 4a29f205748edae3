//! The order of `sortField`.

use catbridge_model::text_of;
use oxrdf::TermRef;

use super::typed::{date, number};

/// How many characters of a text decide its place in an order. A page token carries them.
const SORT_LENGTH: usize = 128;
const SIGN_BIT: u64 = 1 << 63;

/// A string that sorts as `value` should: numbers and dates by size, and then text by code point.
pub fn sort_key(value: TermRef<'_>) -> String {
    let text = text_of(value);
    let nanoseconds = date(value).map(|instant| instant as f64);
    let Some(size) = nanoseconds.or_else(|| number(text)) else {
        return std::iter::once('1')
            .chain(text.chars().take(SORT_LENGTH))
            .collect();
    };
    // IEEE 754 bits sort as unsigned integers once negatives are inverted and positives are raised.
    let bits = size.to_bits();
    let ordered = if bits & SIGN_BIT == 0 {
        bits | SIGN_BIT
    } else {
        !bits
    };
    format!("0{ordered:016x}")
}

#[cfg(test)]
mod tests {
    use oxrdf::Literal;

    use super::*;

    proptest::proptest! {
        #![proptest_config(catbridge_testing::seeded(1024))]
        #[test]
        fn sort_keys_order_numbers_by_size(a in -1e9..1e9_f64, b in -1e3..1e3_f64) {
            let key = |number: f64| sort_key(Literal::from(number.to_string()).as_ref().into());
            assert_eq!(key(a).cmp(&key(b)), a.total_cmp(&b));
        }
    }
}
