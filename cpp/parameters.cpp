#include "parameters.h"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <stdexcept>

#include "checksum.h"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a plan's values are copied as they are");

namespace frontend {
namespace {

constexpr std::string_view kMagic = "FRONTPLN";
constexpr uint32_t kVersion = 1;
constexpr int kDeepestPart = 8;

std::string spell(double value) {
  char text[32];
  std::snprintf(text, sizeof text, "%.10g", value);
  return text;
}

std::string spell_shape(int rows, int columns) {
  const auto size = [](int count) {
    return count == Parameters::kAnySize ? "any" : std::to_string(count);
  };
  return size(rows) + " x " + size(columns);
}

}  // namespace

// No count is believed until its bytes have been seen.
class Parameters::Reader {
 public:
  explicit Reader(std::string_view bytes) : rest_(bytes) {}

  bool has_ended() const { return rest_.empty(); }

  template <class T>
  T read() {
    T value;
    std::memcpy(&value, take(1, sizeof value).data(), sizeof value);
    return value;
  }

  Parameters read_part(int depth) {
    if (depth > kDeepestPart) throw std::invalid_argument("the plan's parts nest too deeply");
    Parameters part;
    for (uint32_t left = read<uint32_t>(); left > 0; --left) {
      const std::string name = read_text();
      if (part.has(name)) refuse_plan(name, "comes twice");
      read_value(name, part, depth);
    }
    return part;
  }

 private:
  void read_value(const std::string& name, Parameters& part, int depth) {
    switch (read<char>()) {
      case 'i':
        part.bits_[name] = read<uint64_t>();
        part.numbers_[name] = static_cast<double>(static_cast<int64_t>(part.bits_[name]));
        return;
      case 'n':
        part.numbers_[name] = read<double>();
        return;
      case 't':
        part.texts_[name] = read_text();
        return;
      case 'm':
        part.arrays_[name] = keep(read_dense(name));
        return;
      case 's':
        part.arrays_[name] = keep(read_sparse(name));
        return;
      case 'r':
        if (const uint32_t index = read<uint32_t>(); index < matrices_.size()) {
          part.arrays_[name] = matrices_[index];
          return;
        }
        refuse_plan(name, "repeats a matrix that it does not have");
      case 'd':
        part.doubles_[name] = read_finite<double>(name, read<uint32_t>());
        return;
      case 'p': {
        std::vector<Parameters>& parts = part.parts_[name];
        for (uint32_t left = read<uint32_t>(); left > 0; --left) {
          parts.push_back(read_part(depth + 1));
        }
        return;
      }
      default:
        refuse_plan(name, "has an unknown type");
    }
  }

  std::string_view take(uint64_t count, size_t size) {
    if (count > rest_.size() / size) throw std::invalid_argument("the plan is cut short");
    const std::string_view taken = rest_.substr(0, count * size);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::string read_text() { return std::string(take(read<uint32_t>(), 1)); }

  std::shared_ptr<const Matrix> keep(Matrix matrix) {
    return matrices_.emplace_back(std::make_shared<const Matrix>(std::move(matrix)));
  }

  Matrix read_shape(const std::string& name) {
    const uint64_t rows = read<uint32_t>(), columns = read<uint32_t>();
    if (std::max(rows, columns) > kLargestCount ||
        (filled_bytes_ += rows * columns * sizeof(float)) > kLargestPlan) {
      refuse_plan(name, "is too large");
    }
    return {static_cast<int>(rows), static_cast<int>(columns), {}};
  }

  Matrix read_dense(const std::string& name) {
    Matrix matrix = read_shape(name);
    matrix.values = read_finite<float>(name, uint64_t{1} * matrix.rows * matrix.columns);
    return matrix;
  }

  Matrix read_sparse(const std::string& name) {
    Matrix matrix = read_shape(name);
    const uint32_t count = read<uint32_t>();
    Reader places(take(count, sizeof(uint32_t)));
    const std::vector<float> values = read_finite<float>(name, count);
    matrix.values.resize(size_t{1} * matrix.rows * matrix.columns);
    for (const float value : values) {
      const uint32_t place = places.read<uint32_t>();
      if (place >= matrix.values.size()) refuse_plan(name, "has a value outside it");
      matrix.values[place] = value;
    }
    return matrix;
  }

  template <class T>
  std::vector<T> read_finite(const std::string& name, uint64_t count) {
    const std::string_view bytes = take(count, sizeof(T));
    std::vector<T> values(count);
    bytes.copy(reinterpret_cast<char*>(values.data()), bytes.size());
    if (!std::all_of(values.begin(), values.end(), [](T x) { return std::isfinite(x); })) {
      refuse_plan(name, "holds NaN or infinity");
    }
    return values;
  }

  std::string_view rest_;
  std::vector<std::shared_ptr<const Matrix>> matrices_;
  uint64_t filled_bytes_ = 0;
};

void refuse_plan(const std::string& key, const std::string& fault) {
  throw std::invalid_argument("the plan's " + key + " " + fault);
}

Parameters Parameters::from_bytes(std::string_view plan) {
  if (plan.substr(0, kMagic.size()) != kMagic) throw std::invalid_argument("this is not a plan");
  Reader reader(plan.substr(kMagic.size()));
  if (const auto version = reader.read<uint32_t>(); version != kVersion) {
    refuse_plan("format version", "is " + std::to_string(version) +
                                      ", and this release reads only " + std::to_string(kVersion));
  }
  const uint32_t size = reader.read<uint32_t>();
  if (plan.size() < size) throw std::invalid_argument("the plan is cut short");
  if (plan.size() > size) throw std::invalid_argument("the plan has bytes after its end");
  const std::string_view checked = plan.substr(0, size - sizeof(uint32_t));
  if (Reader(plan.substr(checked.size())).read<uint32_t>() != crc32(checked)) {
    throw std::invalid_argument("the plan's checksum is wrong, so it is damaged");
  }
  Parameters whole = reader.read_part(0);
  reader.read<uint32_t>();
  if (!reader.has_ended()) throw std::invalid_argument("the plan has bytes after its last part");
  return whole;
}

bool Parameters::has(const std::string& name) const {
  return numbers_.count(name) || texts_.count(name) || arrays_.count(name) ||
         doubles_.count(name) || parts_.count(name);
}

template <class Value>
const Value& Parameters::find(const std::map<std::string, Value>& values,
                              const std::string& name) const {
  const auto found = values.find(name);
  if (found == values.end()) refuse_plan(name, has(name) ? "has the wrong type" : "is missing");
  return found->second;
}

double Parameters::exact(const std::string& name, double low, double high) const {
  const double value = find(numbers_, name);
  if (value >= low && value <= high) return value;
  const bool is_bounded = low > -kLargest || high < kLargest;
  const std::string range = is_bounded ? "from " + spell(low) + " to " + spell(high) : "finite";
  refuse_plan(name, "is " + spell(value) + ", but must be " + range);
}

float Parameters::power_ratio(const std::string& name_in_db) const {
  constexpr double kDecibels = 380;  // The range of a float.
  return static_cast<float>(std::pow(10, exact(name_in_db, -kDecibels, kDecibels) / 10));
}

int Parameters::whole(const std::string& name, int low, int high) const {
  const double value = exact(name, low, high);
  if (value != std::floor(value)) refuse_plan(name, "is " + spell(value) + ", but must be whole");
  return static_cast<int>(value);
}

uint64_t Parameters::bits(const std::string& name) const { return find(bits_, name); }

const std::string& Parameters::text(const std::string& name) const { return find(texts_, name); }

std::string Parameters::choice(const std::string& name,
                               std::initializer_list<const char*> allowed) const {
  const std::string& value = text(name);
  std::string listed;
  for (const char* const word : allowed) {
    if (value == word) return value;
    listed += (listed.empty() ? "" : ", ") + std::string(word);
  }
  refuse_plan(name, "is '" + value + "', but must be one of " + listed);
}

const Matrix& Parameters::array(const std::string& name, int rows, int columns) const {
  const Matrix& matrix = *find(arrays_, name);
  if ((rows != kAnySize && matrix.rows != rows) ||
      (columns != kAnySize && matrix.columns != columns)) {
    refuse_plan(name, "is " + spell_shape(matrix.rows, matrix.columns) + ", but must be " +
                          spell_shape(rows, columns));
  }
  return matrix;
}

const std::vector<double>& Parameters::doubles(const std::string& name) const {
  return find(doubles_, name);
}

const std::vector<Parameters>& Parameters::parts(const std::string& name) const {
  return find(parts_, name);
}

const Parameters& Parameters::part(const std::string& name) const {
  const std::vector<Parameters>& all = parts(name);
  if (all.size() != 1) refuse_plan(name, "must be one part");
  return all.front();
}

}  // namespace frontend
