//! Splits an expression into tokens.

use super::tree::Operator;
use crate::Value;
use std::ops::Range;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Constant(Value),
    Name(&'a str),
    Operator(Operator),
    Not,
    Open,
    Close,
    Comma,
    End,
}

/// What is wrong, and in which bytes.
pub(super) type Mistake = (Range<usize>, String);

/// Longer symbols come before their own beginnings.
const SYMBOLS: [(&str, Operator); 12] = [
    ("==", Operator::Equal),
    ("!=", Operator::Unequal),
    ("<=", Operator::AtMost),
    (">=", Operator::AtLeast),
    ("<", Operator::Less),
    (">", Operator::Greater),
    ("+", Operator::Add),
    ("-", Operator::Subtract),
    ("*", Operator::Multiply),
    ("/", Operator::Divide),
    ("%", Operator::Remainder),
    ("^", Operator::Power),
];

/// The tokens with their bytes; the last is `End`.
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, Mistake> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let (token, length) =
            token(first, rest).map_err(|(length, why)| (start..start + length, why))?;
        tokens.push((token, start..start + length));
        rest = rest[length..].trim_start();
    }
    tokens.push((Token::End, text.len()..text.len()));
    Ok(tokens)
}

/// The token that `rest` starts with, or what is wrong there; either with its length.
fn token(first: char, rest: &str) -> Result<(Token<'_>, usize), (usize, String)> {
    if let Some((symbol, operator)) = SYMBOLS.iter().find(|(symbol, _)| rest.starts_with(symbol)) {
        return Ok((Token::Operator(*operator), symbol.len()));
    }
    let instead = |ours| Err((1, format!("write `{ours}` instead of `{first}`")));
    match first {
        '(' => Ok((Token::Open, 1)),
        ')' => Ok((Token::Close, 1)),
        ',' => Ok((Token::Comma, 1)),
        '\'' | '"' | '`' => {
            let (inside, _) =
                rest[1..].split_once(first).ok_or((1, format!("this {first} is never closed")))?;
            Ok((
                if first == '`' { Token::Name(inside) } else { Token::Constant(inside.into()) },
                inside.len() + 2,
            ))
        }
        '0'..='9' | '.' => number(rest),
        '=' => instead("=="),
        '&' => instead("and"),
        '|' => instead("or"),
        '!' => instead("not"),
        _ if first.is_alphabetic() || first == '_' => {
            let word = &rest[..word_length(rest)];
            Ok((keyword(word).unwrap_or(Token::Name(word)), word.len()))
        }
        _ => Err((first.len_utf8(), format!("`{first}` has no meaning in an expression"))),
    }
}

fn word_length(text: &str) -> usize {
    text.find(|c: char| !(c.is_alphanumeric() || c == '_' || c == '.')).unwrap_or(text.len())
}

fn keyword(word: &str) -> Option<Token<'static>> {
    Some(match word.to_ascii_lowercase().as_str() {
        "and" => Token::Operator(Operator::And),
        "or" => Token::Operator(Operator::Or),
        "xor" => Token::Operator(Operator::Xor),
        "not" => Token::Not,
        "true" => Token::Constant(true.into()),
        "false" => Token::Constant(false.into()),
        _ => return None,
    })
}

fn number(rest: &str) -> Result<(Token<'static>, usize), (usize, String)> {
    let mut length = word_length(rest);
    let hex = rest[..length].strip_prefix("0x");
    if hex.is_none()
        && rest[..length].ends_with(['e', 'E'])
        && rest[length..].starts_with(['+', '-'])
    {
        length += 1 + word_length(&rest[length + 1..]);
    }
    let text = &rest[..length];
    let value = match hex {
        Some(digits) => i64::from_str_radix(digits, 16).map(Value::Int).ok(),
        None => text.parse().map(Value::Int).ok().or_else(|| text.parse().map(Value::Float).ok()),
    };
    let value = value.ok_or((length, format!("`{text}` is not a number")))?;
    Ok((Token::Constant(value), length))
}
