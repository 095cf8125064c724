//! Font files in the viewer.

use super::desktop::Viewer;
use super::{BLACK, RED, folder};
use crate::fonts::boxes::BoxFont;

#[test]
fn a_font_that_appears_or_changes_reloads_the_sketch() {
    // At this size a unit of the font is a tenth of a pixel.
    let folder =
        folder("import shapes { load_font }  out << text(0, 150, \"A\", 100, font: load_font(\"f.ttf\"), color: red)");
    let bar = |length| BoxFont(vec![(500, vec![[0, -200, length, 800]])]).file();
    let viewer = Viewer::open(&folder, "");
    viewer.prints("cannot read \"f.ttf\"");
    folder.write("f.ttf", bar(1000));
    viewer.shows(&[(99, 150, RED), (100, 150, BLACK)]);
    folder.write("f.ttf", &bar(2000)[..40]);
    viewer.prints("cannot load \"f.ttf\"");
    folder.write("f.ttf", bar(3000));
    viewer.shows(&[(299, 150, RED), (300, 150, BLACK)]);
    viewer.close().succeeds();
}
