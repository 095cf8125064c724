//! The part of Unicode that the bundled font needs: which characters take no cell, and how accents combine.
//!
//! The tables are Unicode's canonical decompositions, cut down to the letters that the font has. The complete ones
//! would not fit in the playground's wasm.

use strum::VariantArray;
use unicode_ident::{is_xid_continue, is_xid_start};

/// Where a mark goes on its base. These are in the canonical order of marks.
#[derive(Clone, Copy, Debug, PartialEq, VariantArray)]
pub enum Place {
    Through,
    /// It hangs from the base, as a cedilla does.
    Attached,
    TopRight,
    Below,
    Above,
}

/// Whether a character has neither ink nor width: a control other than a tab, or one that Unicode ignores by default.
pub fn is_ignorable(character: char) -> bool {
    let is_default_ignorable = matches!(character,
        '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{115f}'..='\u{1160}' | '\u{17b4}'..='\u{17b5}' | '\u{180b}'..='\u{180f}'
        | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{206f}' | '\u{3164}'
        | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{ffa0}' | '\u{fff0}'..='\u{fff8}' | '\u{1bca0}'..='\u{1bca3}'
        | '\u{1d173}'..='\u{1d17a}' | '\u{e0000}'..='\u{e0fff}');
    is_default_ignorable || (character.is_control() && character != '\t')
}

/// Whether a character combines with the one before it.
pub fn is_mark(character: char) -> bool {
    match character {
        ..'\u{300}' => false,
        // Enclosing marks, and the vowels and final consonants that Hangul syllables decompose into.
        '\u{488}'..='\u{489}' | '\u{1abe}' | '\u{20dd}'..='\u{20e4}' | '\u{1161}'..='\u{11ff}' => true,
        // Besides this punctuation and digits, only marks may continue an identifier and not start one.
        '\u{387}' | '\u{203f}'..='\u{2054}' | '\u{30fb}' | '\u{fe33}'..='\u{ff65}' => false,
        _ => is_xid_continue(character) && !is_xid_start(character) && !character.is_numeric(),
    }
}

/// A mark's place, and a character that looks like it, since the font has no glyphs for marks.
pub fn appearance(mark: char) -> Option<(Place, char)> {
    APPEARANCES.iter().find_map(|&(place, looks)| Some((place, pairs(looks).find(|&(known, _)| known == mark)?.1)))
}

/// The one character for a base with a mark.
pub fn compose(base: char, mark: char) -> Option<char> {
    let (_, letters) = COMPOSITIONS.iter().find(|&&(known, _)| known == mark)?;
    Some(pairs(letters).find(|&(known, _)| known == base)?.1)
}

/// Appends the canonical decomposition of a character, which is a base and then its marks.
pub fn decompose(character: char, out: &mut Vec<char>) {
    let character = DUPLICATES.iter().find(|&&(known, _)| known == character).map_or(character, |&(_, usual)| usual);
    let parts = |&(mark, letters)| Some((pairs(letters).find(|&(_, composed)| composed == character)?.0, mark));
    let may_be_composed = matches!(character, '\u{c0}'..='\u{4ff}' | '\u{1e00}'..='\u{22ff}');
    if may_be_composed && let Some((base, mark)) = COMPOSITIONS.iter().find_map(parts) {
        decompose(base, out);
        out.push(mark);
    } else {
        out.push(character);
    }
}

fn pairs(text: &str) -> impl Iterator<Item = (char, char)> {
    let mut characters = text.chars();
    std::iter::from_fn(move || characters.next().zip(characters.next()))
}

/// For each place, pairs of a mark and the character that is drawn for it.
#[rustfmt::skip]
const APPEARANCES: [(Place, &str); 5] = [
    (Place::Through, "\u{334}~\u{335}-\u{336}—\u{337}/\u{338}/\u{20d2}|"),
    (Place::Attached, "\u{327}¸\u{328}˛"),
    (Place::TopRight, "\u{315}ʼ\u{31b}ʼ\u{358}˙"),
    (Place::Below, "\u{316}`\u{317}´\u{323}˙\u{324}¨\u{325}˚\u{326},\u{329}ˈ\u{32c}ˇ\u{32d}ˆ\u{32e}˘\u{330}˜\u{331}¯\
                    \u{332}_\u{333}‗\u{345}ͺ"),
    (Place::Above, "\u{300}`\u{301}´\u{302}ˆ\u{303}˜\u{304}¯\u{305}‾\u{306}˘\u{307}˙\u{308}¨\u{309}ˀ\u{30a}˚\u{30b}˝\
                    \u{30c}ˇ\u{30d}ˈ\u{30f}‶\u{311}⌒\u{312}ʻ\u{313}ʼ\u{314}ʽ\u{33f}‗\
                    \u{342}˜\u{20d6}←\u{20d7}→"),
];

/// For each mark, pairs of a base and the character that the two compose.
#[rustfmt::skip]
const COMPOSITIONS: &[(char, &str)] = &[
    ('\u{300}', "AÀEÈIÌOÒUÙaàeèiìoòuùÜǛüǜNǸnǹЕЀИЍеѐиѝĒḔēḕŌṐōṑWẀwẁÂẦâầĂẰăằÊỀêềÔỒôồƠỜơờƯỪưừYỲyỳἀἂἁἃἈἊἉἋἐἒἑἓἘἚἙἛἠἢἡἣἨἪἩἫἰἲἱἳἸἺἹἻ\
         ὀὂὁὃὈὊὉὋὐὒὑὓὙὛὠὢὡὣὨὪὩὫαὰεὲηὴιὶοὸυὺωὼΑᾺΕῈΗῊϊῒΙῚϋῢΥῪ¨῭ΟῸΩῺ"),
    ('\u{301}', "\u{308}\u{344}\
         AÁEÉIÍOÓUÚYÝaáeéiíoóuúyýCĆcćLĹlĺNŃnńRŔrŕSŚsśZŹzźÜǗüǘGǴgǵÅǺåǻÆǼæǽØǾøǿ¨΅ΑΆΕΈΗΉΙΊΟΌΥΎΩΏϊΐαάεέηήιίϋΰοόυύωώϒϓГЃКЌ\
         гѓкќÇḈçḉĒḖēḗÏḮïḯKḰkḱMḾmḿÕṌõṍŌṒōṓPṔpṕŨṸũṹWẂwẃÂẤâấĂẮăắÊẾêếÔỐôốƠỚơớƯỨưứἀἄἁἅἈἌἉἍἐἔἑἕἘἜἙἝἠἤἡἥἨἬἩἭἰἴἱἵἸἼἹἽὀὄὁὅὈὌὉὍ\
         ὐὔὑὕὙὝὠὤὡὥὨὬὩὭ"),
    ('\u{302}', "AÂEÊIÎOÔUÛaâeêiîoôuûCĈcĉGĜgĝHĤhĥJĴjĵSŜsŝWŴwŵYŶyŷZẐzẑẠẬạậẸỆẹệỌỘọộ"),
    ('\u{303}', "AÃNÑOÕaãnñoõIĨiĩUŨuũVṼvṽÂẪâẫĂẴăẵEẼeẽÊỄêễÔỖôỗƠỠơỡƯỮưữYỸyỹ"),
    ('\u{304}', "AĀaāEĒeēIĪiīOŌoōUŪuūÜǕüǖÄǞäǟȦǠȧǡÆǢæǣǪǬǫǭÖȪöȫÕȬõȭȮȰȯȱYȲyȳИӢиӣУӮуӯGḠgḡḶḸḷḹṚṜṛṝαᾱΑᾹιῑΙῙυῡΥῩ"),
    ('\u{306}', "AĂaăEĔeĕGĞgğIĬiĭOŎoŏUŬuŭУЎИЙийуўЖӁжӂАӐаӑЕӖеӗȨḜȩḝẠẶạặαᾰΑᾸιῐΙῘυῠΥῨ"),
    ('\u{307}', "CĊcċEĖeėGĠgġIİZŻzżAȦaȧOȮoȯBḂbḃDḊdḋFḞfḟHḢhḣMṀmṁNṄnṅPṖpṗRṘrṙSṠsṡŚṤśṥŠṦšṧṢṨṣṩTṪtṫWẆwẇXẊxẋYẎyẏſẛ"),
    ('\u{308}', "AÄEËIÏOÖUÜaäeëiïoöuüyÿYŸΙΪΥΫιϊυϋϒϔЕЁІЇеёіїАӒаӓӘӚәӛЖӜжӝЗӞзӟИӤиӥОӦоӧӨӪөӫЭӬэӭУӰуӱЧӴчӵЫӸыӹHḦhḧÕṎõṏŪṺūṻWẄwẅXẌxẍtẗ"),
    ('\u{309}', "AẢaảÂẨâẩĂẲăẳEẺeẻÊỂêểIỈiỉOỎoỏÔỔôổƠỞơởUỦuủƯỬưửYỶyỷ"),
    ('\u{30a}', "AÅaåUŮuůwẘyẙ"),
    ('\u{30b}', "OŐoőUŰuűУӲуӳ"),
    ('\u{30c}', "CČcčDĎdďEĚeěLĽlľNŇnňRŘrřSŠsšTŤtťZŽzžAǍaǎIǏiǐOǑoǒUǓuǔÜǙüǚGǦgǧKǨkǩƷǮʒǯjǰHȞhȟ"),
    ('\u{30f}', "AȀaȁEȄeȅIȈiȉOȌoȍRȐrȑUȔuȕ"),
    ('\u{311}', "AȂaȃEȆeȇIȊiȋOȎoȏRȒrȓUȖuȗ"),
    ('\u{313}', "αἀΑἈεἐΕἘηἠΗἨιἰΙἸοὀΟὈυὐωὠΩὨρῤ"),
    ('\u{314}', "αἁΑἉεἑΕἙηἡΗἩιἱΙἹοὁΟὉυὑΥὙωὡΩὩρῥΡῬ"),
    ('\u{31b}', "OƠoơUƯuư"),
    ('\u{323}', "BḄbḅDḌdḍHḤhḥKḲkḳLḶlḷMṂmṃNṆnṇRṚrṛSṢsṣTṬtṭVṾvṿWẈwẉZẒzẓAẠaạEẸeẹIỊiịOỌoọƠỢơợUỤuụƯỰưựYỴyỵ"),
    ('\u{324}', "UṲuṳ"),
    ('\u{325}', "AḀaḁ"),
    ('\u{326}', "SȘsșTȚtț"),
    ('\u{327}', "CÇcçGĢgģKĶkķLĻlļNŅnņRŖrŗSŞsşTŢtţEȨeȩDḐdḑHḨhḩ"),
    ('\u{328}', "AĄaąEĘeęIĮiįUŲuųOǪoǫ"),
    ('\u{32d}', "DḒdḓEḘeḙLḼlḽNṊnṋTṰtṱUṶuṷ"),
    ('\u{32e}', "HḪhḫ"),
    ('\u{330}', "EḚeḛIḬiḭUṴuṵ"),
    ('\u{331}', "BḆbḇDḎdḏKḴkḵLḺlḻNṈnṉRṞrṟTṮtṯZẔzẕhẖ"),
    ('\u{338}', "←↚→↛↔↮⇐⇍⇔⇎⇒⇏∃∄∈∉∋∌∣∤∼≁≃≄≅≇≈≉=≠≡≢≍≭<≮>≯≤≰≥≱≲≴≳≵≶≸≷≹≺⊀≻⊁⊂⊄⊃⊅⊆⊈⊇⊉⊢⊬≼⋠≽⋡⊑⋢⊒⋣⊲⋪⊳⋫⊴⋬⊵⋭"),
    ('\u{342}', "ἀἆἁἇἈἎἉἏἠἦἡἧἨἮἩἯἰἶἱἷἸἾἹἿὐὖὑὗὙὟὠὦὡὧὨὮὩὯαᾶ¨῁ηῆιῖϊῗυῦϋῧωῶ"),
    ('\u{345}', "ἀᾀἁᾁἂᾂἃᾃἄᾄἅᾅἆᾆἇᾇἈᾈἉᾉἊᾊἋᾋἌᾌἍᾍἎᾎἏᾏἠᾐἡᾑἢᾒἣᾓἤᾔἥᾕἦᾖἧᾗἨᾘἩᾙἪᾚἫᾛἬᾜἭᾝἮᾞἯᾟὠᾠὡᾡὢᾢὣᾣὤᾤὥᾥὦᾦὧᾧὨᾨὩᾩὪᾪὫᾫὬᾬὭᾭὮᾮὯᾯὰᾲαᾳάᾴᾶᾷΑᾼὴῂ\
         ηῃήῄῆῇΗῌὼῲωῳώῴῶῷΩῼ"),
];

/// Characters that Unicode encodes twice, each with the usual one. Those that the font has are left out.
#[rustfmt::skip]
const DUPLICATES: &[(char, char)] = &[
    ('\u{1f71}', '\u{3ac}'), ('\u{1f73}', '\u{3ad}'), ('\u{1f75}', '\u{3ae}'), ('\u{1f77}', '\u{3af}'),
    ('\u{1f79}', '\u{3cc}'), ('\u{1f7b}', '\u{3cd}'), ('\u{1f7d}', '\u{3ce}'), ('\u{1fbb}', '\u{386}'),
    ('\u{1fbe}', '\u{3b9}'), ('\u{1fc9}', '\u{388}'), ('\u{1fcb}', '\u{389}'), ('\u{1fd3}', '\u{390}'),
    ('\u{1fdb}', '\u{38a}'), ('\u{1fe3}', '\u{3b0}'), ('\u{1feb}', '\u{38e}'), ('\u{1fee}', '\u{385}'),
    ('\u{1fef}', '\u{60}'), ('\u{1ff9}', '\u{38c}'), ('\u{1ffb}', '\u{38f}'), ('\u{1ffd}', '\u{b4}'),
    ('\u{340}', '\u{300}'), ('\u{341}', '\u{301}'), ('\u{343}', '\u{313}'),
];
