//! The last layout and the saved ones, as `layouts.toml` in the data folder has them.

use super::{Dock, Geometry, MAIN, MOST_WINDOWS, Window, tree_id};
use crate::kept;
use crate::screen::Screen;
use crate::views::View;
use egui::Rect;
use egui_tiles::{Container, Linear, LinearDir, Tile, TileId, Tiles, Tree};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const FILE: &str = "layouts.toml";
const FORMAT: u32 = 1;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Stored {
    last: Layout,
    saved: BTreeMap<String, Layout>,
}

/// The main window is first.
type Layout = Vec<Sheet>;

/// One window.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Sheet {
    /// x, y, width and height.
    rect: Option<[f32; 4]>,
    #[serde(default)]
    full_screen: bool,
    panes: Part,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Part {
    Screen(String),
    View(String),
    /// The one in front is first.
    Tabs(Vec<Part>),
    /// Each with its share of the room.
    Row(Vec<(f32, Part)>),
    Column(Vec<(f32, Part)>),
}

impl Part {
    fn of(id: TileId, tiles: &Tiles<View>, screens: &[Screen]) -> Option<Self> {
        let part = |id: &TileId| Self::of(*id, tiles, screens);
        Some(match tiles.get(id)? {
            Tile::Pane(View::Screen(index)) => Self::Screen(screens.get(*index)?.name.clone()),
            Tile::Pane(view) => Self::View(view.name()?.to_lowercase()),
            Tile::Container(Container::Linear(linear)) => {
                let parts =
                    linear.children.iter().filter_map(|id| Some((linear.shares[*id], part(id)?)));
                match linear.dir {
                    LinearDir::Horizontal => Self::Row(parts.collect()),
                    LinearDir::Vertical => Self::Column(parts.collect()),
                }
            }
            Tile::Container(other) => {
                let (front, mut all) = (other.active_children(tiles).next(), other.children_vec());
                all.sort_by_key(|id| Some(*id) != front);
                Self::Tabs(all.iter().filter_map(part).collect())
            }
        })
    }

    /// A screen that the project has lost is left out, and so is a view that is `placed` already.
    fn build(
        &self,
        tiles: &mut Tiles<View>,
        screens: &[Screen],
        placed: &mut Vec<View>,
    ) -> Option<TileId> {
        let view = match self {
            Self::Screen(name) => View::Screen(screens.iter().position(|it| it.name == *name)?),
            Self::View(name) => View::named(name)?,
            Self::Tabs(parts) => {
                let ids = parts.iter().filter_map(|it| it.build(tiles, screens, placed)).collect();
                return Some(tiles.insert_tab_tile(ids));
            }
            Self::Row(parts) | Self::Column(parts) => {
                let is_row = matches!(self, Self::Row(_));
                let mut linear = Linear::new(
                    if is_row { LinearDir::Horizontal } else { LinearDir::Vertical },
                    Vec::new(),
                );
                for (share, part) in parts {
                    let Some(id) = part.build(tiles, screens, placed) else { continue };
                    linear.add_child(id);
                    linear
                        .shares
                        .set_share(id, if (0.01..=100.0).contains(share) { *share } else { 1.0 });
                }
                return Some(tiles.insert_container(linear));
            }
        };
        (!placed.contains(&view.tab())).then(|| {
            placed.push(view.tab());
            tiles.insert_pane(view)
        })
    }
}

impl Dock {
    fn layout(&self, screens: &[Screen]) -> Layout {
        let sheet = |window: &Window| {
            let Geometry { rect, is_full_screen } = window.geometry;
            Some(Sheet {
                rect: rect.map(|it| [it.min.x, it.min.y, it.width(), it.height()].map(f32::round)),
                full_screen: is_full_screen,
                panes: Part::of(window.tree.root()?, &window.tree.tiles, screens)?,
            })
        };
        self.windows.iter().filter_map(sheet).collect()
    }

    fn arrange(&mut self, layout: &Layout, screens: &[Screen]) {
        let (first, mut placed) = (View::first(screens), Vec::new());
        self.windows.truncate(usize::from(layout.is_empty()));
        for sheet in layout.iter().take(MOST_WINDOWS) {
            self.last_key += 1;
            let key = if self.windows.is_empty() { MAIN } else { self.last_key };
            let mut tree = Tree::empty(tree_id(key));
            tree.root = sheet.panes.build(&mut tree.tiles, screens, &mut placed);
            let is_sane = |[x, y, width, height]: &[f32; 4]| {
                [x, y].iter().all(|it| it.abs() < 32_000.0)
                    && [width, height].iter().all(|it| (200.0..16_000.0).contains(*it))
            };
            let rect = sheet.rect.filter(is_sane).map(|[x, y, width, height]| {
                Rect::from_min_size([x, y].into(), [width, height].into())
            });
            let geometry = Geometry { rect, is_full_screen: sheet.full_screen };
            self.windows.push(Window { key, tree, current: first, opened: geometry, geometry });
        }
        self.fill_main(first);
    }

    fn is_plain(&self) -> bool {
        self.windows.len() == 1
            && self.windows[0].panes().len() == 1
            && !self.windows[0].geometry.is_full_screen
    }
}

pub(crate) struct Layouts {
    file: PathBuf,
    /// A file that cannot be read is not written over.
    stored: Result<Stored, String>,
}

impl Layouts {
    /// Arranges `dock` as it last was.
    pub(crate) fn restore(data: &Path, dock: &mut Dock, screens: &[Screen]) -> Self {
        let file = data.join(FILE);
        let stored = kept::read::<Stored>(&file, FORMAT)
            .map(Option::unwrap_or_default)
            .map_err(|error| format!("{error:#}"));
        stored.iter().for_each(|stored| dock.arrange(&stored.last, screens));
        Self { file, stored }
    }

    /// Why there are none, if the file cannot be read.
    pub(crate) fn failure(&self) -> Option<&String> {
        self.stored.as_ref().err()
    }

    pub(crate) fn names(&self) -> Vec<String> {
        self.stored.iter().flat_map(|stored| stored.saved.keys().cloned()).collect()
    }

    pub(crate) fn apply(&self, name: &str, dock: &mut Dock, screens: &[Screen]) {
        let layout = self.stored.as_ref().ok().and_then(|stored| stored.saved.get(name));
        layout.into_iter().for_each(|layout| dock.arrange(layout, screens));
    }

    pub(crate) fn save(
        &mut self,
        name: &str,
        dock: &Dock,
        screens: &[Screen],
    ) -> Result<(), String> {
        self.change(|stored| _ = stored.saved.insert(name.into(), dock.layout(screens)))
    }

    pub(crate) fn delete(&mut self, name: &str) -> Result<(), String> {
        self.change(|stored| _ = stored.saved.remove(name))
    }

    /// For the next start. One pane in one window is not kept, so that it opens on the first screen.
    pub(crate) fn keep(&mut self, dock: &Dock, screens: &[Screen]) -> Result<(), String> {
        let last = if dock.is_plain() { Vec::new() } else { dock.layout(screens) };
        self.change(|stored| stored.last = last)
    }

    fn change(&mut self, change: impl FnOnce(&mut Stored)) -> Result<(), String> {
        let old = self.stored.as_mut().map_err(|cause| cause.clone())?;
        let mut new = old.clone();
        change(&mut new);
        if new != *old {
            kept::write(&self.file, FORMAT, &new).map_err(|error| format!("{error:#}"))?;
            *old = new;
        }
        Ok(())
    }
}
