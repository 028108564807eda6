//! What the products of one slice have shown.

/// No slice gets more products than this at one width.
const MOST_PRODUCTS: usize = 40;

/// How well a basis fits its slice.
#[derive(Default)]
pub(crate) struct Fit {
    /// The squared norm that each column captures, falling.
    pub shares: Vec<f64>,
    /// The squared norm that no column captures.
    pub residual: f64,
}

impl Fit {
    /// The squared error with the best `rank` columns.
    pub fn error(&self, rank: usize) -> f64 {
        self.residual + self.shares.iter().skip(rank).sum::<f64>()
    }

    /// The least squared error plus `price` for each column that is kept.
    pub fn cost(&self, price: f64) -> f64 {
        self.residual + self.shares.iter().map(|share| share.min(price)).sum::<f64>()
    }
}

/// The last two fits of a slice.
pub(crate) struct History {
    /// `|A|²`.
    energy: f64,
    now: Fit,
    /// The fit one product ago, if it can be compared.
    before: Option<Fit>,
    /// The products since columns were last added.
    age: usize,
    /// The part of the squared error that probes have found avoidable since the last product.
    probed: Option<f64>,
}

impl History {
    /// For a basis that is as good as after `age` products, but has shown no fit.
    pub fn new(energy: f64, age: usize) -> Self {
        Self { energy, now: Fit::default(), before: None, age, probed: None }
    }

    pub fn energy(&self) -> f64 {
        self.energy
    }

    pub fn now(&self) -> &Fit {
        &self.now
    }

    pub fn age(&self) -> usize {
        self.age
    }

    pub fn is_exhausted(&self) -> bool {
        self.age >= MOST_PRODUCTS
    }

    pub fn probed(&self) -> Option<f64> {
        self.probed
    }

    pub fn width(&self) -> usize {
        self.now.shares.len()
    }

    /// How much further all later products are expected to lower `loss`, if the last one has shown a gain.
    ///
    /// On spectra that fall like a power, which converge slowest, the excess after `j` products falls like
    /// `1/(j - 1)` or faster.
    pub fn expected_gain(&self, loss: impl Fn(&Fit) -> f64) -> Option<f64> {
        let last_gain = loss(self.before.as_ref()?) - loss(&self.now);
        Some(last_gain.max(0.0) * (self.age as f64 - 2.1).max(0.9))
    }

    /// Counts a product that found these falling shares.
    pub(super) fn record(&mut self, shares: Vec<f64>) {
        let fit = Fit { residual: (self.energy - shares.iter().sum::<f64>()).max(0.0), shares };
        // The fit after one product is too poor to compare with.
        let last = std::mem::replace(&mut self.now, fit);
        self.before = (self.age > 1 && !last.shares.is_empty()).then_some(last);
        (self.age, self.probed) = (self.age + 1, None);
    }

    /// Replaces the residual by one that was measured.
    pub(super) fn correct(&mut self, residual: f64) {
        self.now.residual = residual;
    }

    pub(super) fn record_probe(&mut self, avoidable: f64) {
        self.probed = Some(avoidable);
    }

    /// Forgets the last gain.
    pub(super) fn distrust(&mut self) {
        self.before = None;
    }
}
