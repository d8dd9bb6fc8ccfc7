// Every table of kernels that this processor runs, against plain loops. It needs no Python, so
// .ci/platforms can run it for other systems under an emulator.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numeric>
#include <random>
#include <vector>

#include "linalg/narrow_kernels.hpp"

namespace {

using mvb::Kernels;
using Size = Kernels::Size;
using Values = std::vector<double>;

std::mt19937 generator;
int checks = 0, failures = 0;

Values noise(Size size, double spread = 1) {
  Values values(size);
  for (double& value : values) value = spread * (generator() / 0x1p31 - 1);
  return values;
}

void expect(const char* kernel, const Values& found, const Values& wanted, double error = 1e-12) {
  ++checks;
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    if (std::abs(found[i] - wanted[i]) <= error * (1 + std::abs(wanted[i]))) continue;
    std::printf("%s: entry %d is %.17g, not %.17g\n", kernel, int(i), found[i], wanted[i]);
    ++failures;
    return;
  }
}

struct Table {
  Table(Size rows, Size cols, double spread = 1) : rows(rows), values(noise(rows * cols, spread)) {}

  double& operator()(Size i, Size j) { return values[i + j * rows]; }
  std::vector<double*> columns() {
    std::vector<double*> starts;
    for (Size at = 0; at < Size(values.size()); at += rows) starts.push_back(&values[at]);
    return starts;
  }

  Size rows;
  Values values;
};

void check_products(const Kernels& simd, Size length, Size m, Size n) {
  Table a(length, m), b(length, n), weights(m, n), crossed = weights, wanted = weights, sum = b;
  for (Size j = 0; j < n; ++j) {
    for (Size k = 0; k < m; ++k) {
      for (Size i = 0; i < length; ++i) {
        wanted(k, j) += a(i, k) * b(i, j);
        sum(i, j) += a(i, k) * weights(k, j);
      }
    }
  }
  simd.cross(a.columns().data(), m, b.columns().data(), n, length, &crossed(0, 0), m,
             mvb::kWholeProduct);
  expect("cross", crossed.values, wanted.values);
  expect("dot", {simd.dot(&a(0, 0), &b(0, 0), length)}, {wanted(0, 0) - weights(0, 0)});
  simd.combine(a.columns().data(), m, &weights(0, 0), m, b.columns().data(), n, length, true);
  expect("combine", b.values, sum.values);
}

void check_lookup(const Kernels& simd, Size length, Size n) {
  Table b(length, n);
  std::vector<std::uint8_t> bits(length / mvb::kPatternRows + 1);
  Values found(mvb::kLookupWidth), wanted(n);
  for (Size i = 0; i < length; ++i) {
    if (generator() % 2) continue;
    bits[i / mvb::kPatternRows] |= 1 << i % mvb::kPatternRows;
    for (Size j = 0; j < n; ++j) wanted[j] += b(i, j);
  }
  const std::uint8_t* pattern = bits.data();
  simd.sum_selected(&pattern, 1, b.columns().data(), n, length, found.data());
  expect("sum_selected", found, wanted);
}

void check_pack(const Kernels& simd, Size length, bool by_rows, bool listed) {
  const std::vector<Size> columns{0, 1, 2, 3, 5, 7, 8, 9, 10, 11};
  const Size rows = length + 3, cols = 12, used = columns.size();
  const Values data = noise(rows * cols), shift = noise(cols), scale = noise(cols);
  const mvb::MatrixView x{data.data(), rows, cols, by_rows ? cols : 1, by_rows ? 1 : rows};
  std::vector<Size> order(length);
  std::iota(order.begin(), order.end(), 3);
  if (listed) std::reverse(order.begin(), order.end());
  Table found(length, used), wanted = found;
  for (Size j = 0; j < used; ++j) {
    for (Size i = 0, c = columns[j]; i < length; ++i) {
      wanted(i, j) = (data[order[i] * x.row_stride + c * x.col_stride] - shift[c]) * scale[c];
    }
  }
  simd.pack(x, {3, length, listed ? order.data() : nullptr}, columns.data(), used, shift.data(),
            scale.data(), found.columns().data());
  expect("pack", found.values, wanted.values);
}

void check_entrywise(const Kernels& simd, Size length) {
  const Values a = noise(length), b = noise(length), c = noise(length), w = noise(length);
  std::vector<std::int32_t> cells(length);
  for (std::int32_t& cell : cells) cell = generator() % 8;
  Values out = c, other = a;
  const auto check = [&](const char* kernel, const Values& found, auto entry) {
    Values wanted(length);
    for (Size i = 0; i < length; ++i) wanted[i] = entry(i);
    expect(kernel, found, wanted);
    out = c;
  };
  simd.add_scaled(3, a.data(), out.data(), length);
  check("add_scaled", out, [&](Size i) { return c[i] + 3 * a[i]; });
  simd.multiply(a.data(), b.data(), out.data(), length);
  check("multiply", out, [&](Size i) { return a[i] * b[i]; });
  simd.rotate(2, 3, -1, out.data(), other.data(), length);
  check("rotate", out, [&](Size i) { return (c[i] - 3 * a[i]) / 2; });
  check("rotate", other, [&](Size i) { return 2 * a[i] - 3 * (c[i] - 3 * a[i]) / 2; });
  simd.subtract_observed(a.data(), cells.data(), 5, out.data(), length);
  check("subtract_observed", out, [&](Size i) { return c[i] - a[i] * ((cells[i] & 5) == 5); });
  simd.residual(a.data(), cells.data(), 5, w.data(), out.data(), length);
  check("residual", out, [&](Size i) { return w[i] * (a[i] - ((cells[i] & 5) == 5)); });
  simd.covariance(c.data(), a.data(), b.data(), w.data(), out.data(), length);
  check("covariance", out, [&](Size i) { return w[i] * (c[i] - a[i] * b[i]); });
}

void check_logistic(const Kernels& simd, Size length, double spread) {
  Table found(length, 3, spread), wanted = found;
  Values loss = noise(length), wanted_loss = loss;
  for (Size at = 0; at < 3 * length; ++at) {
    const double f = found.values[at];
    wanted.values[at] = 1 / (1 + std::exp(-f));
    wanted_loss[at % length] += std::max(f, 0.0) + std::log1p(std::exp(-std::abs(f)));
  }
  simd.logistic(&found(0, 0), 3, length, loss.data());
  expect("logistic", found.values, wanted.values, 1e-14);
  expect("logistic's loss", loss, wanted_loss, 1e-14);
}

// From natural parameters to moments, by the table of cells and by enumeration.
void check_moments(const Kernels& simd, int outcomes, double spread) {
  const Size rows = mvb::kWidestVector, cells = Size{1} << outcomes;
  Table f(rows, cells, spread), wanted(rows, cells, 0);
  Values wanted_loss(rows);
  for (Size i = 0; i < rows; ++i) {
    f(i, 0) = 0;
    Values sums(cells);
    for (Size cell = 0; cell < cells; ++cell) {
      for (Size set = 0; set < cells; ++set) sums[cell] += (cell & set) == set ? f(i, set) : 0;
    }
    const double top = *std::max_element(sums.begin(), sums.end());
    double total = 0;
    for (double sum : sums) total += std::exp(sum - top);
    wanted_loss[i] = top + std::log(total);
    for (Size cell = 0; cell < cells; ++cell) {
      const double chance = std::exp(sums[cell] - top) / total;
      for (Size set = 0; set < cells; ++set) wanted(i, set) += (cell & set) == set ? chance : 0;
    }
  }
  Table table = f;
  Values loss(rows);
  simd.subset_sums(&table(0, 0), outcomes, rows);
  simd.softmax(&table(0, 0), cells, rows, loss.data());
  simd.superset_sums(&table(0, 0), outcomes, rows);
  expect("the table's moments", table.values, wanted.values);
  expect("softmax's loss", loss, wanted_loss);
  if (outcomes <= mvb::kLeafOutcomes) return;

  std::vector<Size> parent{0}, within{1}, columns(cells);
  for (int k = 0; k < outcomes; ++k) {
    for (Size set = 0; set < within[k]; ++set) parent.push_back(set);
    within.push_back(2 * within[k]);
  }
  std::iota(columns.begin(), columns.end(), 0);
  const mvb::SetTree sets{parent.data(), within.data()};
  alignas(64) static double work[1 << 14];
  loss.assign(rows, 0);
  simd.enumerate({outcomes, sets, sets, columns.data()}, &f(0, 0), rows, loss.data(), work);
  expect("enumerate", f.values, wanted.values);
  expect("enumerate's loss", loss, wanted_loss);
}

void check_narrow(const mvb::NarrowKernels& simd, Size used) {
  const Size length = (used + mvb::kWidestFloats - 1) / mvb::kWidestFloats * mvb::kWidestFloats;
  const Values x = noise(used, 5), y = noise(length), z = noise(length);
  std::vector<std::int16_t> shorts(length);
  const double step = simd.round_to_shorts(x.data(), shorts.data(), used);
  Values rounding(used);
  for (Size i = 0; i < used; ++i) rounding[i] = x[i] / step - shorts[i];
  expect("round_to_shorts", rounding, Values(used), 0.501);

  const std::vector<float> a(y.begin(), y.end()), b(z.begin(), z.end());
  std::vector<float> sums = b;
  Values dots(2), wanted(length);
  for (Size i = 0; i < length; ++i) {
    dots[0] += y[i] * z[i];
    dots[1] += step * shorts[i] * z[i];
    wanted[i] = z[i] + 3 * y[i] + step * shorts[i];
  }
  expect("dot_floats", {simd.dot_floats(a.data(), b.data(), length)}, {dots[0]}, 1e-5);
  expect("dot_shorts", {step * simd.dot_shorts(shorts.data(), b.data(), length)}, {dots[1]}, 1e-5);
  simd.add_scaled_floats(3, a.data(), sums.data(), length);
  simd.add_scaled_shorts(step, shorts.data(), sums.data(), length);
  expect("add_scaled_floats and _shorts", Values(sums.begin(), sums.end()), wanted, 1e-5);
}

void check_all(const Kernels& simd) {
  for (Size length : {1, 2, 3, 7, 8, 17, 64, 131}) {
    for (Size m : {1, 2, 3, 4, 9, 70}) {
      for (Size n : {1, 2, 3, 4, 5, 6, 13}) check_products(simd, length, m, n);
    }
    for (Size n : {1, 7, 24}) check_lookup(simd, length, n);
    for (int form = 0; form < 4; ++form) check_pack(simd, length, form & 1, form & 2);
    check_entrywise(simd, length);
    check_narrow(mvb::narrow_kernels(), length);
  }
  for (double spread : {0.5, 8.0, 900.0}) {
    for (Size length : {8, 520}) check_logistic(simd, length, spread);
    for (int outcomes : {1, 3, 5, 7}) check_moments(simd, outcomes, spread);
  }
}

}  // namespace

int main() {
  for (int i = 0; const Kernels* simd = mvb::supported_kernels(i); ++i) {
    const int earlier = failures;
    checks = 0;
    mvb::select_kernels(*simd);
    check_all(*simd);
    std::printf("%s: %d checks, %d failed\n", simd->name, checks, failures - earlier);
  }
  return failures > 0;
}
