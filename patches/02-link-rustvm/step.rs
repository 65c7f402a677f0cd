use super::*;
use crate::series::library::{self, DEEPER_OBJECT};
use crate::series::linking::no_rule;

pub const STEP: Step = Step {
    folder: "02-link-rustvm",
    sign: r"link/rustvm\.mk",
    edits: &[
        Once("library", |port| {
            port.draft.require_absent("rust")?;
            library::copy_in(&mut port.draft)
        }),
        Always("git", |port| {
            port.write("rust/.gitignore", port.text("gitignore")?)?;
            port.write("rust/.gitattributes", port.text("gitattributes")?)
        }),
        Once("link", link),
        Once("memory map", gather_map),
        Once("sections", gather_sections),
        Once("spare page", keep_a_page),
        Once("direction flag", clear_direction),
    ],
};

/// For this step, which changes the kernel's size, and for each that writes a new allocuvm.
pub fn keep_a_page(port: &mut Port) -> Result<()> {
    let file = port.c("vm.c")?;
    let names = Vec::from_iter(file.function("allocuvm")?.parameters().into_iter().map(Part::name));
    let (&[dir, from, to], "COURSE") = (&names[..], port.layout.family.name) else { return Ok(()) };
    let code = port.text("../02-link-rustvm/spare.txt")?.replace("@DIR@", dir);
    port.begin_with("allocuvm", &code.replace("@FROM@", from).replace("@TO@", to))
}

/// The object joins each command that links the kernel's objects.
fn link(port: &mut Port) -> Result<()> {
    let objects = format!("{})", port.layout.family.objects);
    let list =
        |line: Line| line.words().iter().find(|it| it.text.contains(&objects)).map(|it| it.range());
    let links_kernel = |&(target, line): &(&str, Line)| {
        line.link_flags().is_some()
            && (list(line).is_some() || target.ends_with("kernel") && line.is_about("$^"))
    };
    let rules = port.layout.rules(&port.draft)?;
    let kernels: Vec<_> =
        makefile::commands(&rules).into_iter().filter(links_kernel).map(|it| it.0).collect();
    let rule = format!("a command that runs $(LD) on $({objects}");
    ensure!(!kernels.is_empty(), no_rule(port, "the kernel", &rule));
    port.edit_makefiles(|_, rules| {
        let links = makefile::commands(rules).into_iter().filter(links_kernel);
        Ok(links
            .filter_map(|(_, line)| Some(insertion(list(line)?.end, " $(RUSTVM_OBJECT)")))
            .collect())
    })?;

    let mut headers =
        ["param.h", "types.h", "user.h"].map(|name| port.layout.folder(name)).to_vec();
    headers.dedup();
    let mut text = port.text("link.mk")?.replace("@KERNELS@", &kernels.join(" "));
    text = text.replace("@HEADERS@", &headers.join(" -iquote "));
    let cleans_it = makefile::commands(&rules).iter().any(|(_, line)| line.is_about("*/*.o"));
    if cleans_it {
        port.say("The object lies in rust/compiled/, since `make clean` removes */*.o.");
        text = text.replacen("\n", &format!("\nRUSTVM_OBJECT := {DEEPER_OBJECT}\n"), 1);
    }
    port.add_rules(&text)
}

/// Moves the map's constants into one header, which their old homes include.
fn gather_map(port: &mut Port) -> Result<()> {
    if *port.layout.family != MIT {
        return Ok(());
    }
    let mut config = port.text("rustvm_config.h")?;
    for (header, names) in [("memlayout.h", &["KERNBASE", "PHYSTOP"][..]), ("param.h", &["MAXARG"])]
    {
        let file = port.c(header)?;
        port.obstacles.extend(file.item("USERTOP").map(|it| name_taken(&it.place(), "USERTOP")));
        let mut edits = Vec::new();
        for name in names {
            let line = file
                .item(name)
                .with_context(|| format!("{}: it does not define {name}", file.path))?
                .line();
            config += &format!("{}\n", file.text[line.clone()].trim_end());
            edits.push((line, String::new()));
        }
        edits[0].1 = format!("#include \"rustvm_config.h\" // {}\n", names.join(", "));
        port.draft.splice(&file.path, edits)?;
    }
    port.draft.create(&port.layout.beside("param.h", "rustvm_config.h"), config)
}

fn gather_sections(port: &mut Port) -> Result<()> {
    if *port.layout.family != MIT {
        return Ok(());
    }
    let path = port.layout.path("kernel.ld");
    let text = port.draft.text(&path)?;
    let widen = |name: &str| {
        let at = text.find(&format!("*({name})"))?;
        Some(insertion(at + "*(".len() + name.len(), format!(" {name}.*")))
    };
    port.draft.splice(&path, [".text", ".rodata", ".data", ".bss"].into_iter().filter_map(widen))
}

fn clear_direction(port: &mut Port) -> Result<()> {
    let path = port.layout.path("trapasm.S");
    let text = port.draft.text(&path)?;
    let lines = makefile::lines(&text);
    if lines.iter().any(|line| line.starts_with(&["cld"])) {
        return Ok(());
    }
    let call = lines.iter().find(|line| line.starts_with(&["call", "trap"]));
    let call = call.with_context(|| format!("{path}: nothing calls trap"))?;
    let indent = &text[call.range().start..call.words()[0].start];
    let line =
        format!("{indent}cld  // compiled code copies forwards, whatever the process left set\n");
    port.draft.splice(&path, [insertion(call.range().start, line)])
}
