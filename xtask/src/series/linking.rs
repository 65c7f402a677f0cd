//! Moves the address at which user code is linked.

use super::port::{Port, obstacle};
use super::text::c::number;
use super::text::draft::insertion;
use super::text::makefile::{self, Word};
use anyhow::{Result, ensure};

/// Links at 0x1000 whatever `links` finds in the makefiles.
pub fn link_above_page_0(
    port: &mut Port,
    links: fn(&str) -> Vec<Vec<Word>>,
    what: &str,
) -> Result<()> {
    let all_rules = port.layout.rules(&port.draft)?;
    let top = &port.layout.makefiles[0];
    ensure!(!links(&all_rules).is_empty(), "{top}: no rule links {what}, as far as can be seen");
    port.edit_makefiles(|path, rules| {
        let moved = |flags: &Vec<Word>| {
            // A linker script gives the address, and the option overrides it.
            let Some(address) = makefile::text_address(flags) else {
                return Ok(insertion(flags[0].start, "-Ttext 0x1000 "));
            };
            let variable = makefile::value(&all_rules, address.text.trim_matches(['$', '(', ')']));
            let value = variable.last().unwrap_or(&address).text;
            if number(value) != Some(0) {
                let cause = format!("it links {what} at {value}, not at 0");
                return Err(obstacle(path, &cause, "Put 0 back: the series unmaps page 0 itself"));
            }
            Ok((address.range(), "0x1000".to_owned()))
        };
        links(rules).iter().map(moved).collect()
    })
}
