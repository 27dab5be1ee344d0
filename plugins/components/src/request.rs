//! Orders as people write them, in a sequence or at the console: `WP changer speed 12`.

use crate::config::Names;
use crate::protocol::{Code, Order, WORDS};

/// Blanks and commas both part words.
pub(crate) fn words(line: &str) -> Vec<&str> {
    line.split(|it: char| it == ',' || it.is_whitespace()).filter(|it| !it.is_empty()).collect()
}

pub(crate) fn value(text: &str) -> Result<i64, String> {
    let value = text.parse().ok().filter(|it| WORDS.contains(it));
    value.ok_or_else(|| {
        format!("`{text}` is no whole number from {} to {}", WORDS.start(), WORDS.end())
    })
}

/// An order and the component that it is for. That may be left out if it is `usual`, or the only
/// one that has what is named.
pub(crate) fn read(
    names: &Names,
    usual: Option<usize>,
    code: Code,
    operands: &[&str],
) -> Result<(usize, Order), String> {
    let (count, usage) = match code {
        Code::Rs => (0, "RS COMPONENT"),
        Code::Rd => (1, "RD COMPONENT WORD"),
        Code::Rp => (1, "RP COMPONENT PARAMETER"),
        Code::Wc => (1, "WC COMPONENT FUNCTION"),
        Code::Wp => (2, "WP COMPONENT PARAMETER VALUE"),
    };
    let order = |place: usize, operands: &[&str]| {
        let spec = &names.components[place];
        if !spec.has_line() {
            return Err(format!(
                "{} has no line: give it a port, or data, parameters or functions",
                spec.name
            ));
        }
        let order = match code {
            Code::Rs => Order::ReadStatus,
            Code::Rd => Order::ReadData(spec.data_word(operands[0])?),
            Code::Rp => Order::ReadParameter(spec.parameter(operands[0])?),
            Code::Wc => Order::WriteControl(spec.mask(operands[0])?),
            Code::Wp => Order::WriteParameter(spec.parameter(operands[0])?, value(operands[1])?),
        };
        Ok((place, order))
    };
    match (operands.len().checked_sub(count), usual) {
        (Some(1), _) => order(names.component(operands[0])?, &operands[1..]),
        (Some(0), Some(usual)) => order(usual, operands),
        (Some(0), None) => {
            let mut fitting = (0..names.components.len()).filter_map(|it| order(it, operands).ok());
            match (fitting.next(), fitting.next()) {
                (Some(only), None) => Ok(only),
                (Some(_), Some(_)) => Err(format!("this fits several components; write `{usage}`")),
                (None, _) => Err(format!("this fits no component; write `{usage}`")),
            }
        }
        _ => Err(format!("expected `{usage}`")),
    }
}
