//! Reading and editing C and makefiles by the names in them. Nothing here knows about xv6.

pub mod c;
pub mod draft;
pub mod edit;
pub mod fingerprint;
pub mod makefile;

/// The width of a commit message's lines.
const MESSAGE_WIDTH: usize = 75;

/// As in `a, b and c`.
pub fn listed(names: &[String]) -> String {
    match names {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        _ => names.concat(),
    }
}

/// Sentences as a further paragraph of a commit message: filled, and under a blank line.
pub fn paragraph(sentences: &str) -> String {
    let options = textwrap::Options::new(MESSAGE_WIDTH)
        .break_words(false)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    match sentences {
        "" => String::new(),
        _ => format!("\n{}\n", textwrap::fill(sentences, options)),
    }
}
