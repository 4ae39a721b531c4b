// One user under ns-3's A3: ns3_a3 HYSTERESIS_DB TIME_TO_TRIGGER_MS FILTER_K
//
// ns3.py compiles and runs it. examples/ns3/street.h describes its input and its output.

#include "street.h"

int main(int count, char** arguments) {
  NS_ABORT_MSG_IF(count != 4, "Give the hysteresis, the time to trigger and the filter's k.");
  const std::string a3 = "ns3::A3RsrpHandoverAlgorithm";
  Config::SetDefault(a3 + "::Hysteresis", DoubleValue(std::stod(arguments[1])));
  Config::SetDefault(a3 + "::TimeToTrigger", TimeValue(MilliSeconds(std::stoi(arguments[2]))));
  Config::SetDefault("ns3::LteEnbRrc::RsrpFilterCoefficient",
                     UintegerValue(std::stoi(arguments[3])));
  Street(a3).walk();
}
