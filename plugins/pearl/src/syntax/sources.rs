//! The files that a program is made of.

use leitstand_plugin_api::config::{Span, Text};
use std::path::{Path, PathBuf};

/// For all files of a program together: some 200,000 lines.
const MOST_MIB: u64 = 8;

#[derive(Default)]
pub(crate) struct Sources {
    /// Indexed by the `file` of a span.
    pub(crate) texts: Vec<Text>,
    /// Of each text.
    pub(crate) paths: Vec<PathBuf>,
    /// Where each line of each text starts.
    lines: Vec<Vec<usize>>,
    /// The files that could not be read. Their coming is a change of the program too.
    pub(crate) missing: Vec<PathBuf>,
    /// What names of files are shown relative to.
    pub(crate) folder: PathBuf,
    bytes: u64,
}

impl Sources {
    pub(crate) fn new(folder: PathBuf) -> Self {
        Self { folder, ..Self::default() }
    }

    /// Reads a file, unless it has been read, and returns its number.
    pub(super) fn load(&mut self, path: &Path) -> Result<u32, String> {
        if let Some(known) = self.paths.iter().position(|known| known == path) {
            return Ok(known as u32);
        }
        let name = path.strip_prefix(&self.folder).unwrap_or(path).display().to_string();
        let content = self
            .read(path)
            .map_err(|cause| format!("cannot read {name}: {cause}"))
            .and_then(|bytes| leitstand_table::decode(&name, &bytes).map_err(|it| it.to_string()))
            .inspect_err(|_| self.missing.push(path.into()))?;
        let content = content.replace("\r\n", "\n").replace('\r', "\n");
        self.lines.push(
            [0].into_iter().chain(content.match_indices('\n').map(|(at, _)| at + 1)).collect(),
        );
        self.texts.push(Text::new(name, content));
        self.paths.push(path.into());
        Ok(self.paths.len() as u32 - 1)
    }

    fn read(&mut self, path: &Path) -> std::io::Result<Vec<u8>> {
        let bytes = leitstand_table::read_bytes(path, MOST_MIB)?;
        if self.bytes + bytes.len() as u64 > MOST_MIB << 20 {
            return Err(std::io::Error::other(format!("a program has {MOST_MIB} MiB at most")));
        }
        self.bytes += bytes.len() as u64;
        Ok(bytes)
    }

    /// The line in which a span begins, from 1.
    pub(crate) fn line(&self, span: Span) -> usize {
        self.lines
            .get(span.file as usize)
            .map_or(0, |it| it.partition_point(|start| *start <= span.start as usize))
    }

    /// The bytes of a line, which counts from 1; none if there is no such line.
    pub(crate) fn line_bytes(&self, file: usize, line: usize) -> std::ops::Range<usize> {
        let start = |line: usize| self.lines.get(file)?.get(line.checked_sub(1)?).copied();
        start(line).map_or(0..0, |first| first..start(line + 1).unwrap_or(usize::MAX))
    }

    /// Such as `pumps.prl:12`.
    pub(crate) fn place(&self, span: Span) -> String {
        let name = self.texts.get(span.file as usize).map_or("", |text| &text.name);
        format!("{name}:{}", self.line(span))
    }
}
