//! Documents as files.

mod html;
mod svg;
mod xlsx;

use crate::Document;
use anyhow::Result;
use leitstand_engine::export::as_text;
use serde::Deserialize;
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    Html,
    Csv,
    Xlsx,
}

impl Format {
    pub const ALL: [Self; 3] = [Self::Html, Self::Csv, Self::Xlsx];

    /// It is also the format's name.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Html => "html",
            Self::Csv => "csv",
            Self::Xlsx => "xlsx",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|format| format.extension().eq_ignore_ascii_case(name))
    }

    /// The one that a file's extension names.
    pub fn of(file: &Path) -> Option<Self> {
        Self::named(file.extension()?.to_str()?)
    }

    pub fn render(self, document: &Document) -> Result<Vec<u8>> {
        match self {
            Self::Html => Ok(html::Page(document).to_string().into()),
            Self::Csv => csv(document),
            Self::Xlsx => Ok(xlsx::workbook(document)?),
        }
    }
}

fn csv(document: &Document) -> Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for record in &document.records {
        record.iter().try_for_each(|field| writer.write_field(as_text(field).as_bytes()))?;
        writer.write_record(None::<&[u8]>)?;
    }
    Ok(writer.into_inner()?)
}
