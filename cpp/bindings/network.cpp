#include "bindings/common.hpp"
#include "network/network_prediction.hpp"
#include "network/network_search.hpp"
#include "network/pair_expansion.hpp"
#include "network/row_chains.hpp"

// A regression is a plain (node, regressors, beta) in Python, so that Dask can send it to workers.
template <>
struct pybind11::detail::type_caster<mvb::Conditional> {
  using Plain = std::tuple<mvb::Index, std::vector<mvb::Regressor>, mvb::Vector>;
  PYBIND11_TYPE_CASTER(mvb::Conditional, const_name("tuple"));

  bool load(handle source, bool) {
    std::tie(value.node, value.regressors, value.beta) = source.cast<Plain>();
    return true;
  }
  static handle cast(const mvb::Conditional& model, return_value_policy, handle) {
    return pybind11::cast(Plain(model.node, model.regressors, model.beta)).release();
  }
};

namespace mvb {
namespace {

void bind_network_fits(py::module_& module) {
  py::class_<NetworkRows>(module, "NetworkRows")
      .def("sums", &NetworkRows::sums, "models"_a, WithoutGil())
      .def("screen", &NetworkRows::screen, "models"_a, "moderators"_a, WithoutGil());
  py::class_<LocalNetworkRows, NetworkRows>(module, "LocalNetworkRows")
      .def(py::init([](const Strided& x, const Vector& shift, const Vector& scale,
                       const Array<std::uint8_t>& y, const Indices& order,
                       const Array<double>& weights,
                       const std::vector<std::tuple<Index, double, double>>& listed) {
             const ReleasedGil released;
             std::vector<Scale> scales;
             for (const auto& [levels, centre, unit] : listed)
               scales.push_back({levels, centre, unit});
             return std::make_unique<LocalNetworkRows>(view_of(x), shift, scale, y.data(),
                                                       y.shape(1), order, weights.data(), scales);
           }),
           "x"_a, "shift"_a, "scale"_a, "y"_a, "order"_a, "weights"_a, "scales"_a = py::tuple())
      .def("regressors", &LocalNetworkRows::regressors, "model"_a, WithoutGil())
      .def(
          "own_scores",
          [](const LocalNetworkRows& self, const Conditional& model) {
            return self.scores({model}, {all_indices(model.fitted())}, model.fitted());
          },
          "model"_a, WithoutGil())
      .def("by_row", &LocalNetworkRows::by_row, "models"_a, WithoutGil())
      .def(
          "scores",
          [](const LocalNetworkRows& self, const Support& support, const Vector& beta) {
            const NodeRegressions nodes(self.outcomes(), support);
            return self.scores(nodes.conditionals(beta), nodes.positions(), beta.size());
          },
          "support"_a, "beta"_a, WithoutGil());
  py::class_<RemoteNetworkRows, NetworkRows>(module, "RemoteNetworkRows")
      .def(py::init<Index, Index, RemoteNetworkRows::Sums, RemoteNetworkRows::Screen>(),
           "outcomes"_a, "columns"_a, "sums"_a, "screen"_a);

  module.attr("LEVEL_SHIFT") = kLevelShift;
  module.def(
      "bend_statistics",
      [](Index levels) {
        return Matrix(Matrix::NullaryExpr(levels, levels - 2, [&](Index level, Index j) {
          return Scale{levels, 0, 1}.bend(j + 1, level);
        }));
      },
      "levels"_a);
  module.attr("PRIOR_PRECISION") = kPriorPrecision;
  module.def(
      "node_regressions",
      [](Index outcomes, const Support& support, const Vector& beta) {
        const NodeRegressions nodes(outcomes, support);
        return std::pair(nodes.conditionals(beta), nodes.positions());
      },
      "outcomes"_a, "support"_a, "beta"_a);
  module.def(
      "fit_conditionals",
      [](const NetworkRows& rows, Conditionals models) {
        fit_conditionals(rows, models, 1e-6);
        return models;
      },
      "rows"_a, "models"_a, WithoutGil());
  module.def(
      "select_network",
      [](const NetworkRows& rows, const Support& support, const Vector& beta, Vector node_costs,
         Vector edge_costs, Matrix pair_factors, std::map<Coefficient, double> factors,
         Indices first, Vector slack, std::map<Index, Indices> contained,
         const Progress& progress) {
        const NetworkCosts costs{std::move(node_costs),   std::move(edge_costs),
                                 std::move(pair_factors), std::move(factors),
                                 std::move(first),        std::move(slack),
                                 std::move(contained)};
        NetworkSelection found = select_network(rows, costs, support, beta, progress);
        return std::pair(std::move(found.support), std::move(found.beta));
      },
      "rows"_a, "support"_a, "beta"_a, "node_costs"_a, "edge_costs"_a, "pair_factors"_a,
      "factors"_a, "first"_a, "slack"_a, "contained"_a, "progress"_a, WithoutGil());
  module.def(
      "fit_network",
      [](const NetworkRows& rows, const Support& support, Vector start, const Vector& limits,
         Index max_iterations) {
        NetworkFit fit = fit_network(rows, support, std::move(start), limits, max_iterations);
        return std::tuple(fit.beta, fit.precision, fit.value, fit.iterations, fit.converged);
      },
      "rows"_a, "support"_a, "start"_a, "limits"_a, "max_iterations"_a, WithoutGil());
}

void bind_pair_expansion(py::module_& module) {
  py::class_<PairExpansion, TermExpansion>(module, "Expansion")
      .def(py::init([](const LocalNetworkRows& rows, const Indices& columns, Matrix centre,
                       Matrix nodes, const Vector& seen) {
             const ReleasedGil released;
             return PairExpansion(
                 Expansion(rows, columns, std::move(centre), std::move(nodes), seen));
           }),
           "rows"_a, "columns"_a, "centre"_a, "nodes"_a, "seen"_a)
      .def("responses", [](const PairExpansion& self) { return self.blocks().responses(); });
}

void bind_network_prediction(py::module_& module) {
  using Self = NetworkPrediction;
  py::class_<Self>(module, "NetworkPrediction")
      .def(py::init([](const Strided& link, const Self::Edges& edges,
                       const Array<std::int8_t>& known, std::uint64_t seed, Index first_row,
                       Index sweeps, double most_cells, std::vector<Vector> curves) {
             return Self(view_of(link), edges, known.data(), {seed, first_row, sweeps, most_cells},
                         std::move(curves));
           }),
           "link"_a.noconvert(), "edges"_a, "known"_a.noconvert(), "seed"_a, "first_row"_a,
           "sweeps"_a, "most_cells"_a, "curves"_a = py::tuple(), py::keep_alive<1, 2>(),
           py::keep_alive<1, 4>())
      .def("marginals",
           [](const Self& self) {
             Array<double> both({Index{2}, self.rows(), self.outcomes()});
             double* out = both.mutable_data();
             {
               const ReleasedGil released;
               self.marginals(out, out + self.rows() * self.outcomes());
             }
             return both;
           })
      .def("level_chances",
           [](const Self& self) {
             Array<double> chances({self.rows(), self.outcomes(), self.most_levels()});
             Array<double> errors({self.rows(), self.outcomes()});
             double *out = chances.mutable_data(), *error = errors.mutable_data();
             {
               const ReleasedGil released;
               self.level_chances(out, error);
             }
             return std::pair(chances, errors);
           })
      .def("most_probable",
           [](const Self& self) {
             Array<std::uint8_t> modes({self.rows(), self.outcomes()});
             std::uint8_t* out = modes.mutable_data();
             {
               const ReleasedGil released;
               self.most_probable(out);
             }
             return modes;
           })
      .def(
          "sample",
          [](const Self& self, Index draws) {
            Array<std::uint8_t> drawn({self.rows(), draws, self.outcomes()});
            std::uint8_t* out = drawn.mutable_data();
            {
              const ReleasedGil released;
              self.sample(draws, out);
            }
            return drawn;
          },
          "draws"_a);
}

void bind_row_chains(py::module_& module) {
  module.def(
      "advance_chains",
      [](Matrix design, Matrix coefficients, NetworkPrediction::Edges edges,
         std::vector<Vector> curves, std::vector<bool> mirrored, const Array<std::uint8_t>& start,
         std::uint64_t seed, Index annealing, Index warm_up, Index draws, Index apart) {
        const RowChains rows{std::move(design), std::move(coefficients), std::move(edges),
                             std::move(curves), std::move(mirrored)};
        const Index chains = rows.design.cols(), outcomes = count(rows.curves);
        Array<std::uint8_t> drawn({draws, chains, outcomes});
        Array<double> chances({chains, outcomes, most_levels(rows.curves)});
        std::uint8_t* scores = drawn.mutable_data();
        double* means = chances.mutable_data();
        {
          const ReleasedGil released;
          advance(rows, {seed, annealing, warm_up, draws, apart}, start.data(), scores, means);
        }
        return std::pair(drawn, chances);
      },
      "design"_a, "coefficients"_a, "edges"_a, "curves"_a, "mirrored"_a, "start"_a, "seed"_a,
      "annealing"_a, "warm_up"_a, "draws"_a, "apart"_a);
}

}  // namespace

void bind_network(py::module_& module) {
  bind_network_fits(module);
  bind_pair_expansion(module);
  bind_network_prediction(module);
  bind_row_chains(module);
}

}  // namespace mvb
