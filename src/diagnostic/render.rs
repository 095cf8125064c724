//! Lays a [`Report`] out as text for a terminal or a log, in the manner of rustc.

use annotate_snippets::{AnnotationKind, Group, Level, Patch, Renderer, Snippet};

use super::Severity;
use super::report::{Excerpt, FooterKind, Report, Suggestion};

pub fn render(report: Report, renderer: &Renderer) -> String {
    let level = match report.code.severity() {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
    };
    let mut main_group = Group::with_title(level.primary_title(report.title).id(report.code.id()));
    for snippet in report.snippets {
        let annotations = snippet.labels.into_iter().map(|label| {
            let kind = if label.is_primary { AnnotationKind::Primary } else { AnnotationKind::Context };
            kind.span(label.range).label(label.text)
        });
        main_group = main_group.element(quote(&snippet.excerpt).path(snippet.excerpt.path()).annotations(annotations));
    }
    for (kind, text) in report.footers {
        let level = match kind {
            FooterKind::Note | FooterKind::Calls => Level::NOTE,
            FooterKind::Help => Level::HELP,
        };
        main_group = main_group.element(level.with_name(kind.name()).message(text));
    }

    let mut groups = vec![main_group];
    if let Some(Suggestion { help, excerpt, range, replacement }) = report.suggestion {
        let patch = quote(&excerpt).patch(Patch::new(range, replacement));
        groups.push(Level::HELP.secondary_title(help).element(patch));
    }
    renderer.render(&groups)
}

fn quote<'a, Marker: Clone>(excerpt: &Excerpt<'a>) -> Snippet<'a, Marker> {
    Snippet::source(excerpt.text()).line_start(excerpt.first_line())
}
