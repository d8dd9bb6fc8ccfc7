#pragma once

#include "linalg/panel.hpp"

namespace mvb {

// The moments up to some order of more than kLeafOutcomes outcomes. It works in a table with one
// column per moment, where the natural parameters go in and the moments come out.
class Enumeration {
 public:
  // No term is larger than `order`.
  Enumeration(int outcomes, const Masks& terms, int order);

  static Index column_count(int outcomes, int order);
  Index column(Mask set) const { return moments_.column[set]; }

  // Sets every natural parameter to zero.
  void reset(double* table, Index length) const;
  // Adds each row's log normalizer to `loss`.
  void to_moments(double* table, Index length, double* loss);

 private:
  // The storage of a SetTree.
  struct Sets {
    // The leaf's sets, those given, and their parents.
    Sets(int outcomes, Masks sets);
    SetTree tree() const { return {parent.data(), within.data()}; }

    Masks members;
    Indices parent, within;
  };
  // All sets up to some size, which take as long to list as to sum, and so are listed once.
  struct Moments {
    static const Moments& of(int outcomes, int order);

    Sets sets;
    Masks column;  // by set
  };

  int outcomes_;
  Sets terms_;
  const Moments& moments_;
  Indices term_columns_;
  Panel work_;
};

}  // namespace mvb
