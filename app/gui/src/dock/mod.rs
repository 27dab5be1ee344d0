//! Which view stands where: windows, each a tree of panes. No view stands in two places.

mod layouts;
mod panes;

pub(crate) use layouts::Layouts;
pub(crate) use panes::Occupant;

use crate::views::View;
use egui::Rect;
use egui_tiles::{Container, LinearDir, SimplificationOptions, Tile, TileId, Tree};

/// That of the window which the program opens with.
pub(crate) const MAIN: u32 = 0;
const MOST_WINDOWS: usize = 16;
const LONGEST_TRAIL: usize = 50;

const SIMPLIFICATION: SimplificationOptions = SimplificationOptions {
    prune_empty_tabs: true,
    prune_empty_containers: true,
    prune_single_child_tabs: false,
    prune_single_child_containers: true,
    all_panes_must_have_tabs: true,
    join_nested_linear_containers: true,
    flatten_tabs_in_tabs: true,
};

/// Where a view goes that is added to those on show.
#[derive(Clone, Copy)]
pub(crate) enum Place {
    Right,
    Below,
    Window,
}

pub(crate) struct Dock {
    /// The main one is first.
    windows: Vec<Window>,
    last_key: u32,
    /// The views that others have taken the place of.
    trail: Vec<View>,
}

pub(crate) struct Window {
    pub(crate) key: u32,
    tree: Tree<View>,
    /// That of the pane which was last used.
    pub(crate) current: View,
    /// Where it was opened, and where it is now.
    pub(crate) opened: Geometry,
    pub(crate) geometry: Geometry,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Geometry {
    /// Its frame's corner on the desktop, and the size of what is inside.
    pub(crate) rect: Option<Rect>,
    pub(crate) is_full_screen: bool,
}

impl Window {
    fn new(key: u32, view: View) -> Self {
        let mut tree = Tree::new_tabs(tree_id(key), vec![view]);
        tree.simplify(&SIMPLIFICATION);
        Self {
            key,
            tree,
            current: view,
            opened: Geometry::default(),
            geometry: Geometry::default(),
        }
    }

    /// From left to right and from top to bottom, with those behind tabs.
    fn panes(&self) -> Vec<(TileId, View)> {
        let (mut found, mut open) = (Vec::new(), Vec::from_iter(self.tree.root()));
        while let Some(id) = open.pop() {
            match self.tree.tiles.get(id) {
                Some(Tile::Pane(view)) => found.push((id, *view)),
                Some(Tile::Container(parts)) => open.extend(parts.children_vec().into_iter().rev()),
                None => {}
            }
        }
        found
    }

    fn find(&self, view: View) -> Option<TileId> {
        self.panes().into_iter().find(|(_, own)| own.tab() == view.tab()).map(|(id, _)| id)
    }

    /// The views that are not behind a tab.
    pub(crate) fn on_show(&self) -> Vec<View> {
        let active = self.tree.active_tiles();
        self.panes()
            .into_iter()
            .filter(|(id, _)| active.contains(id))
            .map(|(_, view)| view)
            .collect()
    }

    fn put(&mut self, pane: TileId, view: View) {
        self.tree.tiles.insert(pane, Tile::Pane(view));
        self.tree.make_active(|id, _| id == pane);
        self.current = view;
    }
}

fn tree_id(key: u32) -> egui::Id {
    egui::Id::unique(("panes", key))
}

impl Dock {
    pub(crate) fn new(view: View) -> Self {
        Self { windows: vec![Window::new(MAIN, view)], last_key: MAIN, trail: Vec::new() }
    }

    pub(crate) fn windows(&self) -> &[Window] {
        &self.windows
    }

    /// The main one stands in for one that has closed.
    pub(crate) fn window(&mut self, key: u32) -> &mut Window {
        let place = self.windows.iter().position(|window| window.key == key);
        &mut self.windows[place.unwrap_or(0)]
    }

    pub(crate) fn has(&self, view: View) -> bool {
        self.windows.iter().any(|window| window.find(view).is_some())
    }

    /// Brings a view to the front where it stands, or else puts it into the window `key`: a screen
    /// in the place of a screen, and another view in the place of another, as far as there is one.
    /// It returns the window that shows it.
    pub(crate) fn show(&mut self, view: View, key: u32) -> u32 {
        for window in &mut self.windows {
            if let Some(pane) = window.find(view) {
                window.put(pane, view);
                return window.key;
            }
        }
        let window = self.window(key);
        let is_alike = |other: &View| other.is_screen() == view.is_screen();
        let mut candidates = [window.current].into_iter().chain(window.on_show());
        let old = candidates.find(is_alike).unwrap_or(window.current);
        window.find(old).into_iter().for_each(|pane| window.put(pane, view));
        let key = window.key;
        self.trail.drain(..self.trail.len().saturating_sub(LONGEST_TRAIL));
        self.trail.push(old);
        key
    }

    pub(crate) fn go_back(&mut self, key: u32) {
        if let Some(view) = self.trail.pop() {
            let length = self.trail.len();
            self.show(view, key);
            self.trail.truncate(length);
        }
    }

    /// Whether it is all that the main window or the window `key` has.
    pub(crate) fn is_alone(&self, view: View, key: u32) -> bool {
        let mut windows = self.windows.iter().filter(|window| [MAIN, key].contains(&window.key));
        windows.any(|window| window.panes().len() == 1 && window.find(view).is_some())
    }

    /// Gives a view a pane of its own beside the current one of the window `key`, or a new window.
    /// The only pane of a window stays where it is.
    pub(crate) fn add(&mut self, view: View, place: Place, key: u32) {
        let is_full = matches!(place, Place::Window) && self.windows.len() == MOST_WINDOWS;
        if is_full || self.is_alone(view, key) {
            return;
        }
        self.remove(view);
        let direction = match place {
            Place::Right => LinearDir::Horizontal,
            Place::Below => LinearDir::Vertical,
            Place::Window => {
                self.last_key += 1;
                return self.windows.push(Window::new(self.last_key, view));
            }
        };
        let window = self.window(key);
        let beside = window.find(window.current).and_then(|pane| window.tree.tiles.parent_of(pane));
        let tiles = &mut window.tree.tiles;
        if let Some((id, old)) = beside.and_then(|id| Some((id, tiles.remove(id)?))) {
            let halves = vec![tiles.insert_new(old), tiles.insert_pane(view)];
            tiles.insert(id, Tile::Container(Container::new_linear(direction, halves)));
            window.current = view;
        }
        self.tidy();
    }

    /// The last pane of the main window stays.
    pub(crate) fn remove(&mut self, view: View) {
        for window in &mut self.windows {
            if let Some(pane) =
                window.find(view).filter(|_| window.key != MAIN || window.panes().len() > 1)
            {
                window.tree.remove_recursively(pane);
            }
        }
        self.tidy();
    }

    pub(crate) fn close_window(&mut self, key: u32) {
        self.windows.retain(|window| window.key != key || key == MAIN);
    }

    pub(crate) fn next_pane(&mut self, key: u32) {
        let window = self.window(key);
        let panes = window.panes();
        let place = panes.iter().position(|(_, view)| *view == window.current).unwrap_or(0);
        if let Some((pane, view)) = panes.iter().cycle().nth(place + 1) {
            window.put(*pane, *view);
        }
    }

    /// After an edit of the project, `now` says what has become of each view. The main window
    /// shows `first` rather than nothing.
    pub(crate) fn follow(&mut self, now: impl Fn(View) -> Option<View>, first: View) {
        self.trail = self.trail.iter().filter_map(|view| now(*view)).collect();
        for window in &mut self.windows {
            window.current = now(window.current).unwrap_or(first);
            for (pane, view) in window.panes() {
                match now(view) {
                    Some(view) => window.tree.tiles.insert(pane, Tile::Pane(view)),
                    None => _ = window.tree.remove_recursively(pane),
                }
            }
        }
        self.fill_main(first);
    }

    fn fill_main(&mut self, first: View) {
        if self.windows[0].panes().is_empty() {
            self.remove(first);
            self.windows[0] =
                Window { geometry: self.windows[0].geometry, ..Window::new(MAIN, first) };
        }
        self.tidy();
    }

    fn tidy(&mut self) {
        self.windows.retain(|window| window.key == MAIN || !window.panes().is_empty());
        for window in &mut self.windows {
            window.tree.simplify(&SIMPLIFICATION);
            let on_show = window.on_show();
            let same = on_show.iter().find(|view| view.tab() == window.current.tab());
            let any = window.panes().first().map(|(_, view)| *view);
            window.current = same.or(on_show.first()).copied().or(any).unwrap_or(window.current);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whatever_is_done_each_view_stands_once_and_no_window_is_empty() {
        let views = [View::Screen(0), View::Screen(1), View::Trend, View::Journal, View::Signals];
        let (mut dock, mut seed) = (Dock::new(views[0]), 1_u64);
        let mut pick = |count: usize| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (seed >> 33) as usize % count
        };
        for _ in 0..3000 {
            let (view, key) =
                (views[pick(views.len())], dock.windows[pick(dock.windows.len())].key);
            match pick(9) {
                0 | 1 => {
                    let shown_in = dock.show(view, key);
                    assert!(dock.window(shown_in).on_show().contains(&view));
                }
                2..5 => dock.add(view, [Place::Right, Place::Below, Place::Window][pick(3)], key),
                5 => dock.remove(view),
                6 => dock.next_pane(key),
                7 => dock.go_back(key),
                _ => dock.follow(|it| Some(it).filter(|it| *it != view), views[0]),
            }
            let all: Vec<_> = dock.windows.iter().flat_map(Window::panes).map(|it| it.1).collect();
            assert!(views.iter().all(|view| all.iter().filter(|it| *it == view).count() <= 1));
            assert!(dock.windows.iter().all(|window| window.find(window.current).is_some()));
        }
    }
}
