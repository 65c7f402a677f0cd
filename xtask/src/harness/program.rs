//! Test programs. A tree's makefiles are never edited, so each must fit into `user/tester.c`, with
//! `user/echo.c` as the only second program.

use anyhow::{Context, Result};
use std::fmt::{Display, Write};
use std::fs;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug)]
pub struct Program {
    /// The text for `user/tester.c`.
    pub tester: String,
    /// The text for `user/echo.c`, if the test needs something to exec.
    pub echo: Option<String>,
}

impl Program {
    pub fn new(tester: impl Into<String>) -> Self {
        Self { tester: tester.into(), echo: None }
    }

    /// Reads `NAME.c`, and `NAME.echo.c` if that lies beside it, each with its headers inlined.
    pub fn load(path: &Path) -> Result<Self> {
        let echo = path.with_extension("echo.c");
        Ok(Self {
            tester: inline_includes(path)?,
            echo: echo.exists().then(|| inline_includes(&echo)).transpose()?,
        })
    }

    /// Puts `#define name value` in front of both programs.
    pub fn define(mut self, name: &str, value: impl Display) -> Self {
        for source in self.echo.iter_mut().chain([&mut self.tester]) {
            source.insert_str(0, &format!("#define {name} {value}\n"));
        }
        self
    }
}

/// The text of a C file, with each `#include "x"` that names a file relative to it replaced by that
/// file, the first time only. Line markers, as the preprocessor writes them, keep `__LINE__` true
/// and spare a header's unused functions a warning.
pub fn inline_includes(path: &Path) -> Result<String> {
    let mut text = format!("# 1 \"{}\"\n", name_of(path));
    inline(path, &mut Vec::new(), &mut text)?;
    Ok(text)
}

fn name_of(path: &Path) -> impl Display {
    path.file_name().unwrap_or_default().display()
}

fn inline(path: &Path, seen: &mut Vec<PathBuf>, text: &mut String) -> Result<()> {
    let source =
        fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    for (number, line) in (1..).zip(source.lines()) {
        let included = line.strip_prefix("#include \"").and_then(|rest| rest.split('"').next());
        match included.map(|file| path.with_file_name(file)) {
            Some(header) if header.is_file() && seen.contains(&header.canonicalize()?) => {
                writeln!(text)?;
            }
            Some(header) if header.is_file() => {
                seen.push(header.canonicalize()?);
                writeln!(text, "# 1 \"{}\" 1", name_of(&header))?;
                inline(&header, seen, text)?;
                writeln!(text, "# {} \"{}\" 2", number + 1, name_of(path))?;
            }
            // Compilers warn of this pragma in a main file.
            _ if line == "#pragma once" => writeln!(text)?,
            _ => writeln!(text, "{line}")?,
        }
    }
    Ok(())
}
