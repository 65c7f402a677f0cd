//! Moves the address at which user code is linked.

use super::port::{Port, obstacle};
use super::text::c::number;
use super::text::draft::insertion;
use super::text::listed;
use super::text::makefile::{self, Word};
use anyhow::{Error, Result, ensure};

/// For a link that the series must edit and cannot find. `rule` says what it looks for.
pub fn no_rule(port: &Port, what: &str, rule: &str) -> Error {
    let (top, others) = (&port.layout.makefiles[0], port.layout.unread_makefiles());
    let mut cause = format!("no rule links {what}, here or in a .mk file");
    if !others.is_empty() {
        cause += &format!(", and the series does not read {}", listed(&others));
    }
    obstacle(top, &cause, &format!("Move that rule into {top}. The series looks for {rule}"))
}

/// Links at 0x1000 whatever `links` finds in the makefiles.
pub fn link_above_page_0(
    port: &mut Port,
    links: fn(&str) -> Vec<Vec<Word>>,
    what: &str,
    rule: &str,
) -> Result<()> {
    let all_rules = port.layout.rules(&port.draft)?;
    ensure!(!links(&all_rules).is_empty(), no_rule(port, what, rule));
    for path in port.layout.unread_makefiles() {
        if !links(&port.draft.text(&path)?).is_empty() {
            let advice = "The series does not edit it. If it is in use, make it link at 0x1000";
            port.notes.push(format!("{path}: it links {what} too. {advice}"));
        }
    }
    for path in port.layout.makefiles.clone() {
        let (rules, mut edits) = (port.draft.text(&path)?, Vec::new());
        for flags in links(&rules) {
            // A linker script gives the address, and the option overrides it.
            let Some(address) = makefile::text_address(&flags) else {
                edits.push(insertion(flags[0].start, "-Ttext 0x1000 "));
                continue;
            };
            let variable = makefile::value(&all_rules, address.text.trim_matches(['$', '(', ')']));
            let value = variable.last().unwrap_or(&address).text;
            if number(value) != Some(0) {
                let cause = format!("it links {what} at {value}, not at 0");
                port.supersede(&path, &cause, "Put 0 back: the series unmaps page 0 itself");
            }
            edits.push((address.range(), "0x1000".to_owned()));
        }
        port.draft.splice(&path, edits)?;
    }
    Ok(())
}
