//! Finds things in a C file by name.

use crate::pattern::Pattern;
use anyhow::{Context, Result, ensure};
use std::ops::Range;
use tree_sitter::{Node, Parser, Tree};

/// A table entry in gcc's old form, `[index] value`, which the grammar lacks.
static OLD_DESIGNATOR: Pattern = Pattern::new(r"(?m)^([ \t]*\[\w+\])[ \t]([ \t]*[\w&])");

/// UTF-8's byte order mark, as `draft::read` gives it. Compilers skip it, and the grammar does not.
const BYTE_ORDER_MARK: &str = "\u{ef}\u{bb}\u{bf}";

/// The integer at the start of a piece of C.
pub fn number(text: &str) -> Option<u32> {
    let mut words = text.split(|it: char| it.is_whitespace() || "()/".contains(it));
    let digits = words.find(|word| !word.is_empty())?.to_lowercase();
    match digits.strip_prefix("0x") {
        Some(hex) => u32::from_str_radix(hex, 16).ok(),
        None => digits.parse().ok(),
    }
}

#[derive(Clone)]
pub struct Source {
    pub path: String,
    pub text: String,
    tree: Tree,
}

impl Source {
    pub fn parse(path: &str, text: &str) -> Result<Self> {
        let mut parser = Parser::new();
        parser.set_language(&tree_sitter_c::LANGUAGE.into())?;
        // The same length as the text, so that every offset holds for both.
        let standard = OLD_DESIGNATOR.replace_all(text, "$1=$2");
        let standard = standard.replacen(BYTE_ORDER_MARK, &" ".repeat(BYTE_ORDER_MARK.len()), 1);
        let tree = parser.parse(standard, None).context("the C parser gave up")?;
        Ok(Self { path: path.to_owned(), text: text.to_owned(), tree })
    }

    pub fn whole(&self) -> Part<'_> {
        Part { node: self.tree.root_node(), source: self }
    }

    /// The top-level definitions, declarations and directives, those inside `#if` included.
    pub fn items(&self) -> Vec<Part<'_>> {
        fn inside(part: Part) -> Vec<Part> {
            match part.kind() {
                "preproc_if" if part.field("condition").is_some_and(|it| it.is("0")) => {
                    part.field("alternative").map(inside).unwrap_or_default()
                }
                "translation_unit" | "preproc_if" | "preproc_ifdef" | "preproc_else" => {
                    part.children().into_iter().flat_map(inside).collect()
                }
                _ => vec![part],
            }
        }
        inside(self.whole())
    }

    pub fn functions(&self) -> Vec<Part<'_>> {
        self.items().into_iter().filter(|item| item.is_function()).collect()
    }

    pub fn function(&self, name: &str) -> Result<Part<'_>> {
        let mut found = self.functions().into_iter().filter(|function| function.declares(name));
        let first = found.next().with_context(|| format!("{}: there is no {name}()", self.path))?;
        ensure!(found.next().is_none(), "{}: {name}() is defined twice", first.place());
        Ok(first)
    }

    /// The paragraphs of nothing but `//` comments, after the first, that have this word.
    pub fn paragraphs_about(&self, word: &str) -> Vec<Range<usize>> {
        static PARAGRAPH: Pattern = Pattern::new(r"\n\r?\n(?://.*\n)+");
        let stands_alone = |end| self.text[end..].starts_with(['\r', '\n']);
        let has_word = |text: &str| {
            text.split(|it: char| !it.is_alphanumeric() && it != '_').any(|it| it == word)
        };
        let found = PARAGRAPH
            .find_iter(&self.text)
            .filter(|it| stands_alone(it.end()) && has_word(it.as_str()));
        found.map(|it| it.end() - it.as_str().trim_start().len()..it.end()).collect()
    }

    /// The first item that declares `name`.
    pub fn item(&self, name: &str) -> Option<Part<'_>> {
        self.items().into_iter().find(|item| item.declares(name))
    }
}

/// A piece of syntax: an item, a statement, an expression or a token.
#[derive(Clone, Copy)]
pub struct Part<'s> {
    node: Node<'s>,
    source: &'s Source,
}

impl PartialEq for Part<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.node == other.node
    }
}

impl<'s> Part<'s> {
    fn with(self, node: Node<'s>) -> Self {
        Self { node, ..self }
    }

    pub fn kind(self) -> &'s str {
        self.node.kind()
    }

    pub fn range(self) -> Range<usize> {
        self.node.byte_range()
    }

    pub fn text(self) -> &'s str {
        &self.source.text[self.range()]
    }

    pub fn is(self, text: &str) -> bool {
        self.text() == text
    }

    /// As in `kernel/vm.c:12`.
    pub fn place(self) -> String {
        format!("{}:{}", self.source.path, self.node.start_position().row + 1)
    }

    pub fn field(self, name: &str) -> Option<Self> {
        self.node.child_by_field_name(name).map(|node| self.with(node))
    }

    pub fn parent(self) -> Option<Self> {
        self.node.parent().map(|node| self.with(node))
    }

    /// The parts directly inside, without punctuation or comments.
    pub fn children(self) -> Vec<Self> {
        let mut cursor = self.node.walk();
        let children = self.node.named_children(&mut cursor).map(|node| self.with(node));
        children.filter(|child| child.kind() != "comment").collect()
    }

    /// This part and all that is in it, in the order of the text, without comments.
    pub fn walk(self) -> Vec<Self> {
        self.walk_except(|_| false)
    }

    /// The same, without the inner parts that `is_skipped` picks, or anything in them.
    pub fn walk_except(self, mut is_skipped: impl FnMut(Self) -> bool) -> Vec<Self> {
        let (mut found, mut pending) = (Vec::new(), vec![self.node]);
        while let Some(node) = pending.pop() {
            let mut children: Vec<_> = node.children(&mut node.walk()).collect();
            children.retain(|&child| child.kind() != "comment" && !is_skipped(self.with(child)));
            pending.extend(children.into_iter().rev());
            found.push(self.with(node));
        }
        found
    }

    pub fn all(self, kind: &str) -> Vec<Self> {
        self.walk().into_iter().filter(|part| part.kind() == kind).collect()
    }

    pub fn is_token(self) -> bool {
        self.node.child_count() == 0
    }

    pub fn tokens(self) -> Vec<Self> {
        self.walk().into_iter().filter(|part| part.is_token()).collect()
    }

    pub fn is_null(self) -> bool {
        let value = self.without_casts();
        value.is("0") || value.is("NULL") || value.is("null")
    }

    /// Whether this value is used as a condition, or compared with null.
    pub fn is_tested_for_null(self) -> bool {
        let Some(user) = self.parent() else { return false };
        match user.field("operator").map(Self::text) {
            Some("!" | "&&" | "||") => true,
            Some("==" | "!=" | ">") => user.children().into_iter().any(Self::is_null),
            _ if user.kind() == "parenthesized_expression" => user.is_tested_for_null(),
            _ => user.field("condition") == Some(self),
        }
    }

    /// The value inside any casts and parentheses.
    pub fn without_casts(self) -> Self {
        let inner = match self.kind() {
            "cast_expression" | "parenthesized_expression" => self.children().pop(),
            _ => None,
        };
        inner.map_or(self, Self::without_casts)
    }

    /// The names of variables, functions, macros and types. A structure's fields do not count.
    pub fn identifiers(self) -> Vec<Self> {
        let is_name = |part: &Self| matches!(part.kind(), "identifier" | "type_identifier");
        self.walk().into_iter().filter(is_name).collect()
    }

    pub fn mentions(self, name: &str) -> bool {
        self.text().contains(name) && self.identifiers().iter().any(|word| word.is(name))
    }

    /// Whether it gives a variable, or a part of one, a value, or takes its address.
    pub fn sets(self, name: &str) -> bool {
        let target = |it: Self| match it.kind() {
            "assignment_expression" => it.field("left"),
            "update_expression" => it.field("argument"),
            _ => it.field("argument").filter(|_| it.text().starts_with('&')),
        };
        let mut targets = self.walk().into_iter().filter_map(target);
        targets.any(|it| {
            !it.text().contains("->") && it.identifiers().first().is_some_and(|it| it.is(name))
        })
    }

    pub fn calls(self, function: &str) -> Vec<Self> {
        if !self.text().contains(function) {
            return Vec::new();
        }
        let is_wanted = |call: &Self| call.field("function").is_some_and(|name| name.is(function));
        self.all("call_expression").into_iter().filter(is_wanted).collect()
    }

    pub fn arguments(self) -> Vec<Self> {
        self.field("arguments").map(Self::children).unwrap_or_default()
    }

    /// The right-hand side of each assignment to a field of this name, in any structure.
    pub fn values_of(self, field: &str) -> Vec<Self> {
        let value = |assignment: Self| {
            assignment
                .field("left")?
                .field("field")?
                .is(field)
                .then(|| assignment.field("right"))?
        };
        self.all("assignment_expression").into_iter().filter_map(value).collect()
    }

    pub fn is_function(self) -> bool {
        self.kind() == "function_definition"
    }

    /// A function's parameters, whether it is defined or only declared.
    pub fn parameters(self) -> Vec<Self> {
        let list = self.all("parameter_list").first().map(|list| list.children());
        let is_real = |it: &Self| it.kind() == "parameter_declaration" && !it.is("void");
        list.unwrap_or_default().into_iter().filter(is_real).collect()
    }

    /// The declarations of a function's parameters and variables.
    pub fn locals(self) -> Vec<Self> {
        [self.parameters(), self.all("declaration")].concat()
    }

    pub fn has_storage(self, class: &str) -> bool {
        self.children().iter().any(|child| child.is(class))
    }

    /// The outermost statements of a function.
    pub fn statements(self) -> Vec<Self> {
        self.field("body").map(Self::children).unwrap_or_default()
    }

    pub fn declarators(self) -> Vec<Self> {
        let mut cursor = self.node.walk();
        let nodes = self.node.children_by_field_name("declarator", &mut cursor);
        nodes.map(|node| self.with(node)).collect()
    }

    /// What an item or a declaration brings into being: variables, a function, a macro, a
    /// structure's tag, or an enumeration's constants.
    pub fn names(self) -> Vec<&'s str> {
        let declarators = self.declarators().into_iter();
        let mut names: Vec<_> =
            declarators.filter_map(|it| it.identifiers().first().copied()).collect();
        if names.is_empty() {
            names.extend(self.field("name"));
            names.extend(self.all("enumerator").iter().filter_map(|it| it.field("name")));
        }
        names.into_iter().map(Self::text).collect()
    }

    pub fn name(self) -> &'s str {
        self.names().first().copied().unwrap_or_default()
    }

    pub fn declares(self, name: &str) -> bool {
        self.names().contains(&name)
    }

    /// As in `allocuvm()` for a function, `struct run` for a structure, or `kmem` for anything else.
    pub fn title(self) -> String {
        match self.kind() {
            "function_definition" => format!("{}()", self.name()),
            "struct_specifier" => format!("struct {}", self.name()),
            _ => self.name().to_owned(),
        }
    }

    /// The blanks before this part, if it starts its line.
    pub fn indent(self) -> Option<&'s str> {
        let before = self.source.text[..self.range().start].rsplit('\n').next()?;
        before.trim().is_empty().then_some(before)
    }

    /// The lines that this part has to itself, with the comments just above it and at its end.
    pub fn extent(self) -> Range<usize> {
        let text = &self.source.text;
        let mut first = self;
        while let Some(above) = first.node.prev_sibling().map(|node| self.with(node))
            && above.kind() == "comment"
            && above.indent().is_some()
            && text[above.range().end..first.range().start].matches('\n').count() <= 1
        {
            first = above;
        }
        let mut last = self;
        while let Some(next) = last.node.next_sibling().map(|node| self.with(node))
            && matches!(next.kind(), "comment" | ";")
            && !last.text().ends_with('\n')
            && !text[last.range().end..next.range().start].contains('\n')
        {
            last = next;
        }

        // A directive's range ends with its newline.
        let end = last.range().start + last.text().trim_end().len();
        let rest = text[end..].split_inclusive('\n').next().unwrap_or_default();
        match first.indent() {
            Some(indent) if rest.trim().is_empty() => {
                first.range().start - indent.len()..end + rest.len()
            }
            _ => self.range().start..end,
        }
    }

    /// The same without the comments above, which in a list head a whole group.
    pub fn line(self) -> Range<usize> {
        self.range().start - self.indent().unwrap_or_default().len()..self.extent().end
    }

    pub fn extent_text(self) -> &'s str {
        &self.source.text[self.extent()]
    }
}
