#include "design/genotypes.hpp"

#include <cstring>

#include "linalg/threads.hpp"

namespace mvb {
namespace {

constexpr double kCopies[4] = {2, 0, 1, 0}, kSquares[4] = {4, 0, 1, 0};
constexpr Index kTileWords = 64;  // a tile stays in the level-2 cache

// The last word of a variant may be short.
std::uint64_t word_of(const Bed& bed, Index j, Index w) {
  const std::uint8_t* from = bed.variant(j) + 8 * w;
  std::uint64_t word = 0;
  if (8 * w + 8 <= bed.bytes) {
    std::memcpy(&word, from, 8);
    return word;
  }
  for (Index b = bed.bytes - 8 * w; b-- > 0;) word = word << 8 | from[b];
  return word;
}

std::uint64_t missing_calls(std::uint64_t word) { return word & ~(word >> 1) & 0x5555555555555555; }

// Copies some words of a variant into its place in a tile. Returns whether any call is missing.
bool copy_words(const Bed& bed, Index j, Index begin, Index used, std::uint64_t* to) {
  const std::uint8_t* from = bed.variant(j) + 8 * begin;
  const std::uint8_t* ahead = bed.variant(std::min(j + 8, bed.variants - 1)) + 8 * begin;
  for (Index w = 0; w < used; w += 8) __builtin_prefetch(ahead + 8 * w);
  std::uint64_t word = word_of(bed, j, begin + used - 1), gaps = missing_calls(word);
  to[(used - 1) * kTileStride] = word;
  for (Index w = 0; w < used - 1; ++w) {
    std::memcpy(&word, from + 8 * w, 8);
    to[w * kTileStride] = word;
    gaps |= missing_calls(word);
  }
  return gaps != 0;
}

using Words = std::vector<std::uint64_t>;

// Calls visit(first, size, its thread's buffer) for each tile of so many variants.
template <class Visit>
void for_each_tile(Index variants, Visit visit) {
  const RowBlocks tiles{variants, kTileVariants};
  std::vector<Words> buffers(std::clamp<Index>(tiles.size(), 1, thread_count()));
  run_tasks(
      tiles.size(), static_cast<int>(buffers.size()),
      [&](Index t, int worker) {
        checkpoint();
        visit(tiles[t].first, tiles[t].size, buffers[worker]);
      },
      [](Index, int) {});
}

}  // namespace

CodeCounts code_counts(const Bed& bed, const Indices& samples) {
  Words chosen(bed.words());
  for (Index i : samples) chosen[i / kWordRows] |= std::uint64_t{1} << 2 * (i % kWordRows);
  CodeCounts counts = CodeCounts::Zero(bed.variants, 3);
  const auto add = narrow_kernels().count_codes;
  const Index last = bed.words() - 1;
  for_each_tile(bed.variants, [&](Index first, Index size, Words&) {
    for (Index j = first; j < first + size; ++j) {
      const std::uint64_t word = word_of(bed, j, last);
      add(bed.variant(j), chosen.data(), last, &counts(j, 0));
      add(reinterpret_cast<const std::uint8_t*>(&word), &chosen[last], 1, &counts(j, 0));
    }
  });
  return counts;
}

void Genotypes::read(const RowBlock& rows, const Indices& columns, const double* shift,
                     const double* scale, double* const* out) const {
  const Index lead =
      std::lower_bound(columns.begin(), columns.end(), leading_.cols) - columns.begin();
  kernels().pack(leading_, rows, columns.data(), lead, shift, scale, out);
  for (Index k = lead; k < count(columns); ++k) {
    const Index column = columns[k], j = column - leading_.cols;
    double of_code[4] = {2, fill_[j], 1, 0};
    for (double& value : of_code) value = (value - shift[column]) * scale[column];
    const std::uint8_t* variant = bed_.variant(j);
    for (Index i = 0; i < rows.size; ++i) {
      const std::size_t sample = samples_[rows.listed ? rows.listed[i] : rows.first + i];
      out[k][i] = of_code[variant[sample / 4] >> 2 * (sample % 4) & 3];
    }
  }
}

Matrix Genotypes::products(Index first, const Vector& shift, const Eigen::Ref<const ByRow>& values,
                           Index squared, bool rough) const {
  const Index plain = values.cols(), width = plain + squared;
  ByRow in_file = ByRow::Zero(bed_.words() * kWordRows, width);
  for (Index i = 0; i < rows(); ++i) {
    in_file.row(samples_[i]).head(plain) += values.row(i);
    in_file.row(samples_[i]).tail(squared) += values.row(i).tail(squared);
  }
  const Vector totals = values.colwise().sum();
  const NarrowKernels& kernel = narrow_kernels();
  const auto add = rough ? kernel.add_rough_genotype_products : kernel.add_genotype_products;
  Matrix out(shift.size(), width);
  for_each_tile(shift.size(), [&](Index at, Index variants, Words& words) {
    words.resize(kTileWords * kTileStride);
    ByRow sums = ByRow::Zero(variants, width);
    for (Index begin = 0; begin < bed_.words(); begin += kTileWords) {
      const Index used = std::min(kTileWords, bed_.words() - begin);
      const double* own = &in_file(begin * kWordRows, 0);
      for (Index k = 0; k < variants; ++k) {
        const Index j = first + at + k;
        if (!copy_words(bed_, j, begin, used, &words[k])) continue;
        // A missing call's value differs by variant, so no table can hold it.
        for (Index w = 0; w < used; ++w) {
          for (auto gaps = missing_calls(words[w * kTileStride + k]); gaps; gaps &= gaps - 1) {
            const double* row = own + (w * kWordRows + __builtin_ctzll(gaps) / 2) * width;
            kernel.add_scaled(fill_[j], row, &sums(k, 0), plain);
            kernel.add_scaled(fill_[j] * fill_[j], row + plain, &sums(k, 0) + plain, squared);
          }
        }
      }
      add({words.data(), used, variants, kCopies}, own, width, plain, sums.data());
      add({words.data(), used, variants, kSquares}, own + plain, width, squared,
          sums.data() + plain);
    }
    auto part = out.middleRows(at, variants).array();
    const auto centre = shift.segment(at, variants).array();
    for (Index v = 0; v < plain; ++v) part.col(v) = sums.col(v).array() - centre * totals[v];
    for (Index v = plain; v < width; ++v) {
      part.col(v) =
          sums.col(v).array() - centre * (part.col(v - squared) + sums.col(v - squared).array());
    }
  });
  return out;
}

}  // namespace mvb
