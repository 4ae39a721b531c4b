// Calls an exported controller.onnx for one user. It needs C++17 and ONNX Runtime.
#pragma once

#include <onnxruntime_cxx_api.h>

#include <cmath>
#include <cstdint>
#include <filesystem>
#include <map>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

namespace mmrl {

enum Command { STAY, TRACK, REALIGN, HAND_OVER };

struct Answer {
  Command command;  // an xApp has neither of these two
  int64_t cellId;
  std::map<std::string, std::vector<double>> outputs;  // all but the memory, by their names
};

struct Refusal : std::runtime_error {
  Refusal(int code, const std::string& reason) : std::runtime_error(reason), code(code) {}
  int code;
};

// A double holds any id exactly. Inputs that the model does not have are passed over.
using Inputs = std::map<std::string, std::vector<double>>;

class Controller {
 public:
  explicit Controller(const std::filesystem::path& file)
      : session(environment(), file.c_str(), options()) {
    if (metadata("mmrl_controller_format") != "1")
      throw std::runtime_error(file.string() + " is not a controller of format 1.");
    for (size_t i = 0; i < session.GetInputCount(); i++) {
      auto info = session.GetInputTypeInfo(i);
      auto tensor = info.GetTensorTypeAndShapeInfo();
      std::string name = session.GetInputNameAllocated(i, allocator).get();
      types[name] = tensor.GetElementType();
      if (name == "memory") memory.resize(tensor.GetShape()[0]);
    }
    for (size_t i = 0; i < session.GetOutputCount(); i++)
      outputNames.push_back(session.GetOutputNameAllocated(i, allocator).get());
  }

  // Call it once in every slot, or an xApp's once in every period.
  // It throws a Refusal if the inputs cannot be right.
  Answer step(const Inputs& inputs) {
    std::vector<const char*> names;
    std::vector<Ort::Value> values;
    for (const auto& [name, type] : types) {
      if (name != "memory" && !inputs.count(name))
        throw std::invalid_argument("The controller needs the input " + name + ".");
      const auto& given = name == "memory" ? memory : inputs.at(name);
      names.push_back(name.c_str());
      bool isWhole = type == ONNX_TENSOR_ELEMENT_DATA_TYPE_INT64;
      values.push_back(isWhole ? tensor<int64_t>(name, given) : tensor<double>(name, given));
    }
    std::vector<const char*> wanted;
    for (const auto& name : outputNames) wanted.push_back(name.c_str());
    auto out =
        session.Run({}, names.data(), values.data(), values.size(), wanted.data(), wanted.size());
    Answer answer{STAY, -1, {}};
    for (size_t i = 0; i < out.size(); i++)
      (outputNames[i] == "next_memory" ? memory : answer.outputs[outputNames[i]]) = numbers(out[i]);
    if (int code = answer.outputs["refusal"][0])
      throw Refusal(code, metadata("refusal_" + std::to_string(code)));
    if (answer.outputs.count("command")) {
      answer.command = Command(answer.outputs["command"][0]);
      answer.cellId = answer.outputs["cell_id"][0];
    }
    return answer;
  }

 private:
  static std::vector<double> numbers(const Ort::Value& value) {
    auto info = value.GetTensorTypeAndShapeInfo();
    auto all = [&](auto* first) { return std::vector<double>(first, first + info.GetElementCount()); };
    switch (info.GetElementType()) {
      case ONNX_TENSOR_ELEMENT_DATA_TYPE_INT64: return all(value.GetTensorData<int64_t>());
      case ONNX_TENSOR_ELEMENT_DATA_TYPE_FLOAT: return all(value.GetTensorData<float>());
      default: return all(value.GetTensorData<double>());
    }
  }

  static Ort::Env& environment() {
    static Ort::Env shared;
    return shared;
  }

  static Ort::SessionOptions options() {
    Ort::SessionOptions options;
    options.SetIntraOpNumThreads(1);
    return options;
  }

  std::string metadata(const std::string& key) {
    auto text = session.GetModelMetadata().LookupCustomMetadataMapAllocated(key.c_str(), allocator);
    return text ? text.get() : "";
  }

  template <typename T>
  Ort::Value tensor(const std::string& name, const std::vector<double>& given) {
    int64_t length = given.size();
    auto value = Ort::Value::CreateTensor<T>(allocator, &length, 1);
    for (int64_t i = 0; i < length; i++) {
      if (std::is_integral_v<T> && !(std::abs(given[i]) < 1e18 && given[i] == std::floor(given[i])))
        throw std::invalid_argument("The input " + name + " takes whole numbers.");
      value.template GetTensorMutableData<T>()[i] = given[i];
    }
    return value;
  }

  Ort::Session session;
  Ort::AllocatorWithDefaultOptions allocator;
  std::map<std::string, ONNXTensorElementDataType> types;
  std::vector<std::string> outputNames;
  std::vector<double> memory;
};

}  // namespace mmrl
