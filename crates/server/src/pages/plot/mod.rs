//! A picture of where datasets are. Neighbours share a dot, so its size does not grow with their number.

mod viewport;

use std::collections::BTreeMap;

use catbridge_hypercat::search::BoundingBox;
use catbridge_model::LatLon;

use super::words;
use crate::settings::MapTiles;
use viewport::{Line, Tile, Viewport};

/// The side of the squares whose points share a dot, in the plot's units.
const CELL: f64 = 40.0;

pub(super) struct Plot {
    pub(super) viewport: Viewport,
    pub(super) meridians: Vec<Line>,
    pub(super) parallels: Vec<Line>,
    pub(super) tiles: Vec<Tile>,
    /// The path around the chosen box.
    pub(super) outline: Option<String>,
    pub(super) dots: Vec<Dot>,
}

pub(super) struct Dot {
    pub(super) x: i32,
    pub(super) y: i32,
    pub(super) radius: i32,
    /// How many it stands for, in at most four characters; empty for one.
    pub(super) figure: String,
    pub(super) title: String,
    pub(super) url: String,
}

/// Points that lie close together.
pub(super) struct Cluster<T> {
    pub(super) first: T,
    pub(super) count: usize,
    pub(super) bounds: BoundingBox,
    sum: (f64, f64),
}

impl Plot {
    /// A plot of the chosen box, else of all points. `describe` gives a dot's title and URL.
    pub(super) fn new<T: Copy>(
        points: &[(LatLon, T)],
        chosen: Option<BoundingBox>,
        tiles: Option<&MapTiles>,
        describe: impl Fn(&Cluster<T>) -> (String, String),
    ) -> Option<Self> {
        let viewport =
            Viewport::around(&chosen.or_else(|| extent(points.iter().map(|(at, _)| *at)))?);
        let dot = |cluster: Cluster<T>| {
            let ((title, url), (x, y)) = (describe(&cluster), cluster.centre());
            let (radius, figure) = match cluster.count {
                1 => (6, String::new()),
                count @ ..10 => (10, count.to_string()),
                count @ ..100 => (12, count.to_string()),
                count @ ..1000 => (14, count.to_string()),
                count => (15, format!("{}k", words::number(count / 1000))),
            };
            Dot {
                x: x.round() as i32,
                y: y.round() as i32,
                radius,
                figure,
                title,
                url,
            }
        };
        let outline = |chosen: BoundingBox| {
            let west = viewport.x(chosen.west);
            let east = viewport.x(chosen.east);
            format!(
                "M{west:.0} {:.0}H{east:.0}V{:.0}H{west:.0}Z",
                viewport.y(chosen.north),
                viewport.y(chosen.south)
            )
        };
        Some(Self {
            meridians: viewport.meridians(),
            parallels: viewport.parallels(),
            tiles: tiles
                .map(|server| viewport.tiles(server))
                .unwrap_or_default(),
            outline: chosen.map(outline),
            dots: clusters(points, &viewport).into_iter().map(dot).collect(),
            viewport,
        })
    }
}

impl<T> Cluster<T> {
    fn centre(&self) -> (f64, f64) {
        (
            self.sum.0 / self.count as f64,
            self.sum.1 / self.count as f64,
        )
    }

    fn take_in(&mut self, other: &Self) {
        self.count += other.count;
        self.bounds = joined(self.bounds, other.bounds);
        self.sum = (self.sum.0 + other.sum.0, self.sum.1 + other.sum.1);
    }

    fn touches(&self, other: &Self) -> bool {
        let ((x, y), (other_x, other_y)) = (self.centre(), other.centre());
        (x - other_x).hypot(y - other_y) < CELL * 0.7
    }
}

fn clusters<T: Copy>(points: &[(LatLon, T)], viewport: &Viewport) -> Vec<Cluster<T>> {
    let mut cells = BTreeMap::<(i32, i32), Cluster<T>>::new();
    for &(at, first) in points {
        let x = viewport.x(at.long());
        let y = viewport.y(at.lat());
        let one = Cluster {
            first,
            count: 1,
            bounds: point(at),
            sum: (x, y),
        };
        cells
            .entry(((y / CELL) as i32, (x / CELL) as i32))
            .and_modify(|cell| cell.take_in(&one))
            .or_insert(one);
    }
    // Points on two sides of a cell's edge would give dots that cover each other.
    cells
        .into_values()
        .fold(Vec::new(), |mut apart: Vec<Cluster<T>>, cell| {
            match apart.iter_mut().find(|other| other.touches(&cell)) {
                Some(other) => other.take_in(&cell),
                None => apart.push(cell),
            }
            apart
        })
}

/// The least box around some points that does not cross the antimeridian.
fn extent(points: impl Iterator<Item = LatLon>) -> Option<BoundingBox> {
    points.map(point).reduce(joined)
}

fn point(at: LatLon) -> BoundingBox {
    BoundingBox {
        south: at.lat(),
        north: at.lat(),
        west: at.long(),
        east: at.long(),
    }
}

fn joined(a: BoundingBox, b: BoundingBox) -> BoundingBox {
    BoundingBox {
        south: a.south.min(b.south),
        north: a.north.max(b.north),
        west: a.west.min(b.west),
        east: a.east.max(b.east),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_points_make_few_dots_and_none_is_lost() {
        let at =
            |n: u32| LatLon::new(f64::from(n % 317) / 10.0, f64::from(n / 317) / 10.0).unwrap();
        let points: Vec<_> = (0..100_000).map(|n| (at(n), ())).collect();
        let plot = Plot::new(&points, None, None, |cluster| {
            (cluster.count.to_string(), String::new())
        })
        .unwrap();
        assert!((20..=90).contains(&plot.dots.len()), "{}", plot.dots.len());
        assert_eq!(
            plot.dots
                .iter()
                .map(|dot| dot.title.parse::<usize>().unwrap())
                .sum::<usize>(),
            points.len()
        );
    }
}
