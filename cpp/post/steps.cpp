#include "post/steps.h"

#include "post/afe_derivatives.h"
#include "post/filters.h"
#include "post/levels.h"
#include "post/mapper.h"
#include "post/normalisers.h"
#include "post/sliding.h"
#include "post/trained.h"

namespace frontend {
namespace {

Cloned<Stage> make_step(const Parameters& own) {
  using Step = Cloned<Stage>;
  const std::string& name = own.text("name");
  if (own.has("window")) return Step::make<Sliding>(own);
  if (name == "cms") return Step::make<Cms>(own);
  if (name == "mvn") return Step::make<Mvn>();
  if (name == "heq") return Step::make<Heq>();
  if (name == "agn") return Step::make<Agn>(own);
  if (name == "arma") return Step::make<Arma>(own);
  if (name == "differences") return Step::make<Differences>(own);
  if (name == "map") return Step::make<Mapper>(own);
  if (name == "stored-cmvn") return Step::make<StoredCmvn>(own);
  if (name == "splice") return Step::make<Splice>(own);
  if (name == "transform") return Step::make<Transform>(own);
  if (name == "afe-derivatives") return Step::make<AfeDerivatives>(own);
  if (name == "htk-energy") return Step::make<HtkEnergy>(own);
  if (name == "whisper-scale") return Step::make<WhisperScale>(own);
  if (name == "each-half") return Step::make<SideBySide>(make_steps(own.parts("steps")), 2);
  refuse_plan("steps", "have '" + name + "', which is unknown");
}

}  // namespace

Chain make_steps(const std::vector<Parameters>& steps) {
  Chain chain;
  for (const Parameters& step : steps) chain.add(make_step(step));
  return chain;
}

}  // namespace frontend
