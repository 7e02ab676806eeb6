// The prediction for one row with its interval, as get_prediction computes them.

/** Models with no valid mean are ignored while they hold less than this share of the posterior. */
const NEGLIGIBLE = 1e-6;
const ARRAYS = { f4: Float32Array, f8: Float64Array, u1: Uint8Array, u2: Uint16Array, u4: Uint32Array };

/** With every packed array in it as a typed one. */
function unpacked(value) {
  if (Array.isArray(value) && typeof value[0] === "string") {
    const bytes = Uint8Array.from(atob(value[1]), (letter) => letter.charCodeAt(0));
    return new ARRAYS[value[0]](bytes.buffer);
  }
  if (Array.isArray(value)) return value.map(unpacked);
  if (value === null || typeof value !== "object") return value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, unpacked(each)]));
}

/** Add one sparse row, times a weight, to a vector. */
function addRow(vector, { starts, columns, values }, row, weight = 1) {
  for (let k = starts[row]; k < starts[row + 1]; k++) vector[columns[k]] += weight * values[k];
  return vector;
}

function dotRow({ starts, columns, values }, row, x) {
  let sum = 0;
  for (let k = starts[row]; k < starts[row + 1]; k++) sum += values[k] * x[columns[k]];
  return sum;
}

function dot(a, b) {
  return a.reduce((sum, value, k) => sum + value * b[k], 0);
}

/** For each triangular root R, the variance |R x|^2. */
function variances({ starts, columns, values }, x) {
  const found = new Float64Array(starts.length - 1);
  for (let row = 0, entry = 0; row < found.length; row++) {
    for (let i = starts[row]; i < starts[row + 1]; i++) {
      let sum = 0;
      for (let j = i; j < starts[row + 1]; j++) sum += values[entry++] * x[columns[j]];
      found[row] += sum * sum;
    }
  }
  return found;
}

/** Limits for x times the coefficients. `noise` gives each component's further variance. */
function limitsOf(spread, x, tails, noise = () => 0) {
  const [ofBase, ofShift] = [variances(spread.baseRoots, x), variances(spread.shiftRoots, x)];
  const components = Array.from(spread.component, (own, k) => {
    const [t, shift] = [spread.t[k], dotRow(spread.shift, own, x)];
    const variance = ofBase[own] + t * ofShift[own] + spread.tVariance[k] * shift * shift;
    return {
      weight: spread.weights[k],
      mean: dotRow(spread.base, own, x) + t * shift,
      sd: Math.sqrt(variance + noise(own)),
      dof: spread.dof[own],
    };
  });
  return tails.map((tail) => mixtureQuantile(components, tail));
}

/** Each component's linear predictor. */
function predictors({ rows, weights, correction }, x, offset) {
  const shared = dot(correction, x) + offset;
  return Array.from(weights, (_, k) => dotRow(rows, k, x) + shared);
}

function throughLink(model, posterior, x, offset) {
  const { means, spread, low, high } = posterior;
  let [mean, invalid] = [0, 0];
  predictors(means, x, offset).forEach((lp, k) => {
    const valid = model.means([lp])[1];
    if (Number.isFinite(valid)) mean += means.weights[k] * valid;
    else invalid += means.weights[k];
  });
  if (invalid > NEGLIGIBLE) {
    return [{ problem: "The model gives no valid prediction this far from its own data." }];
  }
  let ends = limitsOf(spread, x, model.tails).map((end) => end + offset);
  if (posterior.isPower && (ends[1] > 0 || low === 0)) ends = ends.map((end) => Math.max(end, 0));
  const limits = ends.map((end) => Math.min(Math.max(model.means([end])[0], low), high));
  const found = { mean, limits: limits[0] > limits[1] ? limits.reverse() : limits };
  if (posterior.hasNormalErrors) {
    const wider = limitsOf(spread, x, model.tails, (own) => spread.dispersion[own]);
    found.observation = wider.map((end) => end + offset);
  }
  return [found];
}

function throughHazards(model, { means, spread, baselines }, x, offset, stratum) {
  const ratios = predictors(means, x, offset).map(Math.exp);
  const risk = (hazard) => -Math.expm1(-hazard);
  return baselines.map((byStratum) => {
    const own = byStratum[stratum];
    if (own.problem) return own;
    if (own.isBeforeEvents) {
      return { mean: 0, limits: [0, 0], note: "No such patient had an event this early." };
    }
    const risks = ratios.map((ratio, k) => risk(own.average * own.hazards[k] * ratio));
    const centred = x.map((value, j) => value - own.typical[j]);
    const ends = limitsOf(spread, centred, model.tails, () => own.variance);
    const limits = ends.map((end) => risk(Math.exp(end + offset + own.shift)));
    return { mean: dot(means.weights, risks), limits };
  });
}

function orderedShares(count, parameters, x, offset) {
  const lp = dot(x, parameters) + offset;
  const thresholds = parameters.slice(0, count - 1).sort();
  const below = [0, ...thresholds.map((threshold) => 1 / (1 + Math.exp(lp - threshold))), 1];
  return below.slice(1).map((value, k) => value - below[k]);
}

function unorderedShares(count, parameters, x) {
  const lps = Array.from({ length: count }, (_, k) =>
    k ? x.reduce((sum, value, j) => sum + value * parameters[j * (count - 1) + k - 1], 0) : 0,
  );
  const odds = lps.map((lp) => Math.exp(lp - Math.max(...lps)));
  const total = odds.reduce((a, b) => a + b);
  return odds.map((each) => each / total);
}

function throughShares(shares, model, { means, draws, categories }, x, offset) {
  const found = Array.from({ length: categories }, () => ({ mean: 0 }));
  means.weights.forEach((weight, k) => {
    const parameters = addRow(Float64Array.from(means.correction), means.rows, k);
    shares(categories, parameters, x, offset).forEach((p, j) => (found[j].mean += weight * p));
  });
  const drawn = found.map(() => new Float64Array(draws.count));
  const parameters = new Float64Array(means.correction.length);
  for (let k = 0, entry = 0; k < draws.count; k++) {
    draws.columns.forEach((column, j) => {
      parameters[column] = draws.low[j] + draws.step[j] * draws.codes[entry++];
    });
    shares(categories, parameters, x, offset).forEach((p, j) => (drawn[j][k] = p));
  }
  return found.map(({ mean }, j) => {
    const sorted = drawn[j].sort();
    return { mean, limits: model.tails.map((tail) => sampleQuantile(sorted, tail)) };
  });
}

const FORMS = {
  link: throughLink,
  hazards: throughHazards,
  thresholds: (...given) => throughShares(orderedShares, ...given),
  softmax: (...given) => throughShares(unorderedShares, ...given),
};

/** A function from the inputs' values to {problems} or {outputs}. */
function predictorOf(model) {
  const posterior = unpacked(model.posterior);
  return (values) => {
    const meets = model.meets(values);
    const problems = model.requirements.filter((_, k) => !meets[k]);
    if (problems.length) return { problems };
    const products = model.products(values);
    const offset = model.offsets(values).reduce((a, b) => a + b, 0);
    if (![...products, offset].every(Number.isFinite)) {
      return { problems: ["A term of the model is infinite or undefined at these values."] };
    }
    const x = new Float64Array(posterior.width);
    products.forEach((value, k) => addRow(x, posterior.products, k, value));
    const stratum = model.strata(values).indexOf(true);
    return { outputs: FORMS[posterior.form](model, posterior, x, offset, stratum) };
  };
}
