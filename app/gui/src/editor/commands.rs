//! All that the editor can be told to do, with its keys and its menus.

use super::change::Edge;
use super::shelf::Tab;
use super::work::Work;
use crate::screen::Kind;
use egui::{Button, Event, Key, KeyboardShortcut, Modifiers, Ui, Vec2};

#[derive(Clone, PartialEq)]
pub(super) enum Command {
    Save,
    Leave,
    Undo,
    Redo,
    Cut,
    Copy,
    /// Without a text, it asks the system for the clipboard.
    Paste(Option<String>),
    Duplicate,
    Delete,
    SelectAll,
    SelectNone,
    /// Selects the next element or the one before, alone or as well.
    Walk {
        is_back: bool,
        adds: bool,
    },
    /// By the grid, or else by 1.
    Move {
        way: Vec2,
        is_fine: bool,
    },
    Resize {
        way: Vec2,
        is_fine: bool,
    },
    Turn(f32),
    Align(Edge),
    Spread(usize),
    Stack {
        is_on_top: bool,
    },
    Group,
    Ungroup,
    Connect,
    Straighten,
    MakeSymbol,
    EditSymbol,
    AddPicture,
    /// Goes to the selection's symbol, or else to its properties.
    Open,
    Properties,
    /// Of a symbol.
    Show {
        is_faceplate: bool,
    },
    Find(Tab),
    /// Gives the drawing the keyboard again.
    Return,
    Zoom(f32),
    Fit,
    Snap,
    Panels,
}

/// A title, a command, and its key.
type Item = (&'static str, Command, Modifiers, Key);

const PLAIN: Modifiers = Modifiers::NONE;
const SHIFT: Modifiers = Modifiers::SHIFT;
const CTRL: Modifiers = Modifiers::COMMAND;
const BOTH: Modifiers = Modifiers::COMMAND.plus(Modifiers::SHIFT);

/// Each menu with its sections.
#[rustfmt::skip]
pub(super) static MENUS: [(&str, &[&[Item]]); 4] = [
    ("Edit", &[
        &[("Undo", Command::Undo, CTRL, Key::Z), ("Redo", Command::Redo, CTRL, Key::Y)],
        &[
            ("Cut", Command::Cut, CTRL, Key::X),
            ("Copy", Command::Copy, CTRL, Key::C),
            ("Paste", Command::Paste(None), CTRL, Key::V),
            ("Duplicate", Command::Duplicate, CTRL, Key::D),
            ("Delete", Command::Delete, PLAIN, Key::Delete),
        ],
        &[
            ("Place a symbol…", Command::Find(Tab::Symbols), PLAIN, Key::I),
            ("Bind a signal…", Command::Find(Tab::Signals), PLAIN, Key::B),
            ("Properties", Command::Properties, PLAIN, Key::Enter),
            ("Connect with a pipe", Command::Connect, PLAIN, Key::C),
            ("Lay the pipe anew", Command::Straighten, PLAIN, Key::L),
        ],
        &[
            ("Make a symbol…", Command::MakeSymbol, PLAIN, Key::M),
            ("Edit the symbol", Command::EditSymbol, PLAIN, Key::O),
        ],
    ]),
    ("Select", &[&[
        ("All", Command::SelectAll, CTRL, Key::A),
        ("None", Command::SelectNone, PLAIN, Key::Escape),
        ("Next", Command::Walk { is_back: false, adds: false }, PLAIN, Key::N),
        ("Previous", Command::Walk { is_back: true, adds: false }, PLAIN, Key::P),
        ("Next as well", Command::Walk { is_back: false, adds: true }, SHIFT, Key::N),
        ("Previous as well", Command::Walk { is_back: true, adds: true }, SHIFT, Key::P),
        ("By name…", Command::Find(Tab::Elements), PLAIN, Key::F),
    ]]),
    ("Arrange", &[
        &[("Group", Command::Group, CTRL, Key::G), ("Ungroup", Command::Ungroup, BOTH, Key::G)],
        &[
            ("Rotate right", Command::Turn(90.0), PLAIN, Key::R),
            ("Rotate left", Command::Turn(-90.0), SHIFT, Key::R),
            ("Bring to front", Command::Stack { is_on_top: true }, PLAIN, Key::Home),
            ("Send to back", Command::Stack { is_on_top: false }, PLAIN, Key::End),
        ],
        &[
            ("Align left", Command::Align(Edge(0, 0.0)), PLAIN, Key::Num1),
            ("Align centres", Command::Align(Edge(0, 0.5)), PLAIN, Key::Num2),
            ("Align right", Command::Align(Edge(0, 1.0)), PLAIN, Key::Num3),
            ("Align tops", Command::Align(Edge(1, 0.0)), PLAIN, Key::Num4),
            ("Align middles", Command::Align(Edge(1, 0.5)), PLAIN, Key::Num5),
            ("Align bottoms", Command::Align(Edge(1, 1.0)), PLAIN, Key::Num6),
            ("Space evenly across", Command::Spread(0), PLAIN, Key::Num7),
            ("Space evenly down", Command::Spread(1), PLAIN, Key::Num8),
        ],
    ]),
    ("Zoom", &[
        &[
            ("Zoom in", Command::Zoom(1.25), PLAIN, Key::Plus),
            ("Zoom out", Command::Zoom(0.8), PLAIN, Key::Minus),
            ("Show all", Command::Fit, PLAIN, Key::Num0),
        ],
        &[("Hide or show the panels", Command::Panels, PLAIN, Key::H)],
    ]),
];

/// The keys of buttons, and second keys.
static OTHERS: [Item; 5] = [
    ("", Command::Save, CTRL, Key::S),
    ("", Command::Snap, PLAIN, Key::S),
    ("", Command::Redo, BOTH, Key::Z),
    ("", Command::Delete, PLAIN, Key::Backspace),
    ("", Command::Zoom(1.25), PLAIN, Key::Equals),
];

impl Command {
    pub(super) fn is_possible(&self, work: &Work) -> bool {
        let count = work.focus.selection.len();
        match self {
            Self::Undo | Self::Redo => work.draft.can_step(*self == Self::Undo),
            Self::Cut | Self::Copy | Self::Duplicate | Self::Delete | Self::MakeSymbol => count > 0,
            Self::Move { .. } | Self::Resize { .. } | Self::Turn(_) | Self::Stack { .. } => {
                count > 0
            }
            Self::Align(_) | Self::Group => count > 1,
            Self::Spread(_) => count > 2,
            Self::Connect => count == 2,
            Self::Ungroup => work.selected().any(|it| !it.group.is_empty()),
            Self::Straighten => work.selected().any(|it| it.kind == Kind::Pipe),
            Self::EditSymbol => count == 1 && super::properties::symbol_of(work).is_some(),
            _ => true,
        }
    }

    fn of(event: &Event) -> Option<Self> {
        let (key, modifiers) = match event {
            Event::Cut => return Some(Self::Cut),
            Event::Copy => return Some(Self::Copy),
            Event::Paste(text) => return Some(Self::Paste(Some(text.clone()))),
            Event::Key { key, modifiers, pressed: true, .. } if !modifiers.alt => {
                (*key, *modifiers)
            }
            _ => return None,
        };
        let arrows = [
            (Key::ArrowLeft, Vec2::LEFT),
            (Key::ArrowRight, Vec2::RIGHT),
            (Key::ArrowUp, Vec2::UP),
            (Key::ArrowDown, Vec2::DOWN),
        ];
        if let Some((_, way)) = arrows.into_iter().find(|it| it.0 == key) {
            let is_fine = modifiers.shift;
            return Some(if modifiers.command {
                Self::Resize { way, is_fine }
            } else {
                Self::Move { way, is_fine }
            });
        }
        // Some keyboards need Shift for a digit or a plus.
        let is_letter = key.name().len() == 1 && key.name().starts_with(char::is_alphabetic);
        let modifiers = Modifiers { shift: modifiers.shift && is_letter, ..modifiers };
        let mut items =
            MENUS.iter().flat_map(|menu| menu.1.iter().copied().flatten()).chain(&OTHERS);
        items
            .find(|item| item.3 == key && modifiers.matches_exact(item.2))
            .map(|item| item.1.clone())
    }

    /// Takes from the input the keys of those commands that are `wanted`.
    pub(super) fn take_keys(ui: &Ui, wanted: impl Fn(&Self) -> bool) -> Vec<Self> {
        let mut commands = Vec::new();
        ui.input_mut(|input| {
            input.events.retain(|event| {
                // What is typed ahead for a field that is about to open is no command.
                let is_typing = matches!(
                    commands.last(),
                    Some(Self::Find(_) | Self::Properties | Self::MakeSymbol)
                );
                Self::of(event)
                    .filter(|it| !is_typing && wanted(it))
                    .map(|it| commands.push(it))
                    .is_none()
            });
            // A letter that opens a search must not be typed into it.
            input.events.retain(|event| commands.is_empty() || !matches!(event, Event::Text(_)));
        });
        commands
    }
}

pub(super) fn menu_ui(ui: &mut Ui, sections: &[&[Item]], work: &Work) -> Option<Command> {
    let mut chosen = None;
    ui.spacing_mut().interact_size.y = 22.0;
    for (index, section) in sections.iter().enumerate() {
        if index > 0 {
            ui.separator();
        }
        for (title, command, modifiers, key) in *section {
            let key = ui.ctx().format_shortcut(&KeyboardShortcut::new(*modifiers, *key));
            let item =
                ui.add_enabled(command.is_possible(work), Button::new(*title).shortcut_text(key));
            chosen = item.accessible_name(*title).clicked().then(|| command.clone()).or(chosen);
        }
    }
    chosen
}
