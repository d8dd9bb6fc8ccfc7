#pragma once

#include <memory>
#include <optional>

#include "linalg/types.hpp"

namespace mvb {

// What to compute beside the value. Coefficients run term by term, and a set of them is cheapest
// in ascending order.
struct Request {
  const Indices* gradient = nullptr;
  bool whole_gradient = false;  // for every coefficient, in place of `gradient`
  const Indices* hessian = nullptr;
  bool response_product = false;
  const Indices* response_terms = nullptr;  // for `response_products`; needs several terms

  // Keeps the requested part of a whole gradient.
  Vector select(Vector whole) const {
    return whole_gradient ? std::move(whole) : gradient ? gather(whole, *gradient) : Vector();
  }

  static Request first_order(const Indices& set) { return {&set}; }
  static Request second_order(const Indices& set) { return {&set, false, &set}; }
  static Request everywhere() { return {nullptr, true}; }
};

// Each field is a weighted mean over rows, so the results for parts of the data add up.
struct Evaluation {
  double value = 0;
  Vector gradient;
  Matrix hessian;
  double response_product = 0;  // B'(B - mean), for the augmented response B
  Matrix response_products;     // (B - mean) B' on the requested terms
};

// What the score statistics of some coefficients need, beside others that are in the model.
struct Border {
  Vector gradient, diagonal;
  Matrix hessian;  // a row for each of those in the model
};

// A smooth function of the coefficients: all that a solver knows of the data.
class Loss {
 public:
  Loss(Index columns, Index terms, double observations)
      : columns_(columns), terms_(terms), observations_(observations) {}
  virtual ~Loss() = default;

  Index columns() const { return columns_; }
  Index terms() const { return terms_; }
  Index size() const { return columns_ * terms_; }
  double observations() const { return observations_; }

  virtual Evaluation evaluate(const Vector& beta, const Request& request) const = 0;

  // Far cheaper than the Hessian of all `candidates`, which must include the ascending `inside`.
  virtual Border border(const Vector& beta, const Indices& inside, const Indices& candidates) const;

  // A block of D'D/n, where D maps coefficients to the natural parameters of all rows.
  Matrix gram(const Indices& left, const Indices& right) const;

  // A block of X'X/n: for each coefficient its design column, whatever its term.
  Matrix column_products(const Indices& left, const Indices& right) const;

  // If not, `evaluate` makes the Hessian definite where it is not.
  virtual bool is_convex() const { return true; }

  // If so, reading the rows costs more than the arithmetic on them.
  virtual bool is_remote() const { return false; }

  // If so, a pass over the rows costs far less than a Hessian of many coefficients.
  virtual bool is_sparse() const { return false; }

  // If so, the Hessian is `gram` everywhere.
  virtual bool is_quadratic() const { return false; }

  // The same loss on about `rows` evenly spread rows; null if that saves little.
  virtual std::unique_ptr<Loss> subsample(Index /*rows*/) const { return nullptr; }

 protected:
  // A block of X'X/n for the design that all terms share. Without one, the identity.
  virtual Matrix column_gram(const Indices& left, const Indices& right) const;

 private:
  Index columns_, terms_;
  double observations_;
  mutable std::optional<Matrix> whole_gram_;  // so a loss serves one fit at a time
};

}  // namespace mvb
