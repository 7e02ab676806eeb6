// Distribution functions, and quantiles of mixtures.

const MAX_STEPS = 300;
const ROUNDING = 1e-15; // a series or a search ends once its step is this share of its value
const CLOSE = 1e-12; // a search also ends this near its target, as a share of it
const TINY = 1e-300; // keeps a continued fraction from dividing by zero

/** With the sign of the divisor, as in Python and R. */
function remainder(a, b) {
  const rest = a % b;
  return rest !== 0 && rest < 0 !== b < 0 ? rest + b : rest;
}

function normalDensity(z) {
  return Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI);
}

/** A power series in the middle, and Laplace's continued fraction in the tails. */
function normalCdf(z) {
  const size = Math.abs(z);
  if (size < 3) {
    let sum = z;
    for (let term = z, k = 3; Math.abs(term) > ROUNDING * Math.abs(sum); k += 2) {
      term *= (z * z) / k;
      sum += term;
    }
    return 0.5 + sum * normalDensity(z);
  }
  let fraction = size;
  for (let k = 60; k > 0; k--) fraction = size + k / fraction;
  const tail = normalDensity(z) / fraction;
  return z < 0 ? tail : 1 - tail;
}

/** Where a rising function reaches the target. Ridders' steps each at least halve the bracket. */
function solve(rising, target, low, high) {
  const least = ROUNDING * (high - low);
  let [below, above] = [rising(low) - target, rising(high) - target];
  const narrow = (x) => {
    const gap = rising(x) - target;
    if (gap < 0) [low, below] = [x, gap];
    else [high, above] = [x, gap];
    return gap;
  };
  for (let step = 0; step < MAX_STEPS && high - low > least; step++) {
    const [middle, half, product] = [(low + high) / 2, (high - low) / 2, below * above];
    const gap = narrow(middle);
    const x = middle - (half * gap) / Math.sqrt(gap * gap - product);
    if (low <= x && x <= high && Math.abs(narrow(x)) <= CLOSE * target) return x;
  }
  return high;
}

function normalQuantile(p) {
  if (!(p > 0 && p < 1)) return p === 0 ? -Infinity : p === 1 ? Infinity : NaN;
  return p > 0.5 ? -normalQuantile(1 - p) : solve(normalCdf, p, -40, 1);
}

/** Stirling's series, after the argument is raised to where it is exact to rounding. */
function logGamma(x) {
  if (x < 20) return logGamma(x + 1) - Math.log(x);
  const r = 1 / (x * x);
  const series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / x;
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series;
}

/** The regularised incomplete beta function, by its continued fraction and Lentz's method. */
function betaCdf(x, a, b) {
  if (x > (a + 1) / (a + b + 2)) return 1 - betaCdf(1 - x, b, a);
  let [value, c, d] = [1, 1, 0];
  for (let k = 1; k < 10 * MAX_STEPS; k++) {
    const m = Math.floor(k / 2);
    const above = k % 2 ? -(a + m) * (a + b + m) : m * (b - m);
    const term = (above * x) / ((a + k - 1) * (a + k));
    d = 1 / (1 + term * d || TINY);
    c = 1 + term / c || TINY;
    value *= c * d;
    if (Math.abs(c * d - 1) < ROUNDING) break;
  }
  const logBeta = logGamma(a) + logGamma(b) - logGamma(a + b);
  return Math.exp(a * Math.log(x) + b * Math.log1p(-x) - logBeta) / (a * value);
}

function studentCdf(z, dof) {
  if (dof === Infinity) return normalCdf(z);
  const tail = betaCdf(dof / (dof + z * z), dof / 2, 0.5) / 2;
  return z < 0 ? tail : 1 - tail;
}

/** Each component has a weight, a mean, a standard deviation and degrees of freedom. */
function mixtureQuantile(components, probability) {
  const cdf = (x) => {
    let sum = 0;
    for (const { weight, mean, sd, dof } of components) {
      sum += weight * (sd > 0 ? studentCdf((x - mean) / sd, dof) : x >= mean);
    }
    return sum;
  };
  let [centre, reach] = [0, 0];
  for (const { weight, mean } of components) centre += weight * mean;
  for (const { weight, mean, sd } of components) reach += weight * (sd + Math.abs(mean - centre));
  if (!(reach > 0)) return centre;
  const isBracket = () => cdf(centre - reach) < probability && probability <= cdf(centre + reach);
  for (let step = 0; step < MAX_STEPS && !isBracket(); step++) reach *= 2;
  return solve(cdf, probability, centre - reach, centre + reach);
}

/** Interpolated between the order statistics, as NumPy does by default. */
function sampleQuantile(sorted, probability) {
  const rank = (sorted.length - 1) * probability;
  const [below, above] = [sorted[Math.floor(rank)], sorted[Math.ceil(rank)]];
  return below + (rank % 1) * (above - below);
}
