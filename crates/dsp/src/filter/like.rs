//! SQL `LIKE` patterns, for the operators `like` and `ilike`.

/// One unit of a pattern.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Token {
    AnyRun,
    AnyOne,
    Literal(char),
}

pub(super) fn parse(text: &str) -> Vec<Token> {
    let mut chars = text.chars();
    std::iter::from_fn(|| {
        Some(match chars.next()? {
            '%' => Token::AnyRun,
            '_' => Token::AnyOne,
            '\\' => Token::Literal(chars.next().unwrap_or('\\')),
            other => Token::Literal(other),
        })
    })
    .collect()
}

/// Whether `text` matches. Only the latest `%` is ever retried, so the cost is at most the product of
/// the two lengths.
pub(super) fn is_match(pattern: &[Token], text: &str) -> bool {
    let mut tokens = pattern.iter();
    let mut chars = text.chars();
    // The pattern after the latest `%`, and the text that this `%` has not consumed.
    let mut backtrack = None;
    loop {
        let token = tokens.next();
        if token == Some(&Token::AnyRun) {
            backtrack = Some((tokens.clone(), chars.clone()));
            continue;
        }
        match (token, chars.next()) {
            (None, None) => return true,
            (Some(&token), Some(c)) if token == Token::AnyOne || token == Token::Literal(c) => {
                continue;
            }
            _ => {}
        }
        let Some((after_run, unconsumed)) = &mut backtrack else {
            return false;
        };
        if unconsumed.next().is_none() {
            return false;
        }
        tokens = after_run.clone();
        chars = unconsumed.clone();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn by_definition(pattern: &[Token], text: &[char]) -> bool {
        match pattern.split_first() {
            None => text.is_empty(),
            Some((Token::AnyRun, rest)) => {
                (0..=text.len()).any(|skip| by_definition(rest, &text[skip..]))
            }
            Some((&token, rest)) => {
                !text.is_empty()
                    && (token == Token::AnyOne || token == Token::Literal(text[0]))
                    && by_definition(rest, &text[1..])
            }
        }
    }

    proptest::proptest! {
        #![proptest_config(catbridge_testing::seeded(1024))]
        #[test]
        fn like_agrees_with_its_definition(like in "[aé%_\\\\]{0,6}", text in "[aé%]{0,7}") {
            assert_eq!(is_match(&parse(&like), &text), by_definition(&parse(&like), &text.chars().collect::<Vec<_>>()));
        }
    }
}
