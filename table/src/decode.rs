//! From bytes to text.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::MAX_BYTES;
use crate::error::{Error, Warnings, quoted};
use crate::records::line_breaks;

const USUAL_ENCODINGS: [&str; 3] = ["utf-8", "windows-1252", "utf-16le"];

/// Text of any usual encoding. Valid UTF-8 is taken as it is, minus the byte-order mark.
pub fn decode(name: &str, bytes: &[u8]) -> Result<String, Error> {
    let text = decode_as(bytes, None, &mut Warnings::default());
    text.map(Cow::into_owned).map_err(|error| Error { fix: None, ..error.in_file(name) })
}

pub(crate) fn check_size(bytes: u64) -> Result<(), Error> {
    if bytes > MAX_BYTES as u64 {
        return Err(Error::new("the file is larger than the limit of 1 GiB; split it"));
    }
    Ok(())
}

/// A byte-order mark wins over `label`: it cannot be there by mistake.
pub(crate) fn decode_as<'a>(
    bytes: &'a [u8],
    label: Option<&str>,
    warnings: &mut Warnings,
) -> Result<Cow<'a, str>, Error> {
    check_size(bytes.len() as u64)?;
    refuse_other_formats(bytes)?;
    let given = label.map(|label| {
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
            Error::new(format!("{} is not a known encoding", quoted(label)))
                .fix("encoding", USUAL_ENCODINGS)
        })
    });
    let given = given.transpose()?;
    let text = match Encoding::for_bom(bytes) {
        Some((encoding, mark)) if encoding == UTF_8 => guess(&bytes[mark..], warnings)?,
        Some((encoding, mark)) => strictly(encoding, &bytes[mark..])?,
        None => match given.or_else(|| unmarked_utf16(bytes)) {
            Some(encoding) => strictly(encoding, bytes)?,
            None => guess(bytes, warnings)?,
        },
    };
    refuse_binary(text.as_bytes())?;
    Ok(text)
}

fn refuse_other_formats(bytes: &[u8]) -> Result<(), Error> {
    const FORMATS: [(&[u8], &str); 7] = [
        (b"PK\x03\x04", "an xlsx or ods workbook or a zip archive; save the sheet as CSV"),
        (b"\xD0\xCF\x11\xE0", "an xls workbook; save the sheet as CSV"),
        (b"\x1F\x8B", "compressed with gzip; unpack it first"),
        (b"%PDF-", "a PDF document, not text"),
        (b"SQLite format 3\0", "an SQLite database; export the table as CSV"),
        (b"\xFF\xFE\0\0", "in UTF-32; save it as UTF-8"),
        (b"\0\0\xFE\xFF", "in UTF-32; save it as UTF-8"),
    ];
    match FORMATS.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        Some((_, what)) => Err(Error::new(format!("the file is {what}"))),
        None => Ok(()),
    }
}

/// Without the end-of-file mark of DOS, and the zeros that a logger leaves when it loses power.
pub(crate) fn without_filler(text: &str) -> &str {
    text.trim_end_matches(['\0', '\x1A'])
}

fn refuse_binary(bytes: &[u8]) -> Result<(), Error> {
    let end = bytes.iter().rposition(|byte| !matches!(byte, 0 | 0x1A)).map_or(0, |last| last + 1);
    let bytes = &bytes[..end];
    let controls = bytes.iter().take(4096).filter(|byte| matches!(byte, 1..=8 | 14..=26)).count();
    if controls > 2 && controls * 25 > bytes.len().min(4096) {
        return Err(Error::new("the file is binary, not text"));
    }
    if bytes.contains(&0) {
        let before = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
        let cause = "the file holds a zero byte, so it is binary or damaged";
        return Err(Error::at(line_breaks(before) + 1, cause));
    }
    Ok(())
}

/// Digits and separators are ASCII in any language, so every other byte of them is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(2048);
    let little = pairs().filter(|pair| pair[0] != 0 && pair[1] == 0).count();
    let big = pairs().filter(|pair| pair[0] == 0 && pair[1] != 0).count();
    let clear = little.max(big) * 4 > pairs().len() && little.max(big) > little.min(big) * 8;
    clear.then_some(if little > big { UTF_16LE } else { UTF_16BE })
}

fn strictly<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Result<Cow<'a, str>, Error> {
    let (text, faulty) = encoding.decode_without_bom_handling(bytes);
    if faulty {
        let before = text.split('\u{FFFD}').next().unwrap_or_default();
        let cause = format!("the text is not valid {}", encoding.name());
        let line = line_breaks(before.as_bytes()) + 1;
        return Err(Error::at(line, cause).fix("encoding", USUAL_ENCODINGS));
    }
    Ok(text)
}

fn guess<'a>(bytes: &'a [u8], warnings: &mut Warnings) -> Result<Cow<'a, str>, Error> {
    let valid = match std::str::from_utf8(bytes) {
        Ok(text) => return Ok(Cow::Borrowed(text)),
        Err(error) => error.valid_up_to(),
    };
    refuse_binary(bytes)?;
    let line = line_breaks(&bytes[..valid]) + 1;
    let evidence: Vec<u8> = bytes
        .split_inclusive(|byte| matches!(byte, b'\n' | b'\r'))
        .filter(|line| !line.is_ascii())
        .flatten()
        .copied()
        .take(1 << 16)
        .collect();
    if is_mostly_utf8(&evidence) {
        warnings.add("encoding", line, || {
            "the file is UTF-8 but for some bytes, which are read as windows-1252".to_owned()
        });
        let mut text = String::with_capacity(bytes.len());
        for chunk in bytes.utf8_chunks() {
            text.push_str(chunk.valid());
            text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
        }
        return Ok(Cow::Owned(text));
    }
    let encoding = code_page(&evidence);
    warnings.add("encoding", line, || {
        let name = encoding.name();
        format!("the file is not UTF-8 and is read as {name}; set the encoding if that is wrong")
    });
    strictly(encoding, bytes)
}

/// True of a UTF-8 file that another program has appended to.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut good, mut bad) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        bad += chunk.invalid().len();
    }
    good >= bad
}

fn code_page(bytes: &[u8]) -> &'static Encoding {
    // The detector is made for prose and is misled by a lone "°C" or "m³" among numbers.
    // These are €, the no-break space and §°±²³µ·ÄÖÜßäéöü.
    const WESTERN: &[u8] = b"\x80\xA0\xA7\xB0\xB1\xB2\xB3\xB5\xB7\xC4\xD6\xDC\xDF\xE4\xE9\xF6\xFC";
    let mut runs = bytes.split(u8::is_ascii);
    if runs.all(|run| run.len() <= 2 && run.iter().all(|byte| WESTERN.contains(byte))) {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, false);
    detector.guess(None, Utf8Detection::Deny)
}
