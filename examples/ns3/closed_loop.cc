// An exported policy hands a user over inside ns-3: closed_loop FOLDER/controller.onnx
//
// The controller gets ns-3's own RSRPs and SINR, and its requests go through ns-3's X2 handover.
// `make ns3` compiles this with the export's controller.h, and gives it the input of street.h.

#include <algorithm>
#include <map>

#include "controller.h"
#include "street.h"

int main(int count, char** arguments) {
  NS_ABORT_MSG_IF(count != 2, "Give the path of a controller.onnx.");
  mmrl::Controller controller(arguments[1]);
  Street street;

  std::map<int, double> rsrpDbm;  // by cell, before ns-3's layer-3 filter
  Callback<void, uint16_t, uint16_t, double, double, bool, uint8_t> measured(
      [&](uint16_t, uint16_t cell, double rsrp, double, bool, uint8_t) { rsrpDbm[cell] = rsrp; });
  street.user->GetPhy()->TraceConnectWithoutContext("ReportUeMeasurements", measured);

  double target = -1, lastSinrDb = -40, tracked = 0;
  street.walk([&](int slot) {
    double serving = street.serving + 1, sinrDb = std::max(street.sinrDb, -40.0);
    if (target == serving) target = -1;
    bool isExecuting = street.user->GetRrc()->GetState() == LteUeRrc::CONNECTED_HANDOVER;
    mmrl::Inputs inputs = {
        {"time_ms", {1.0 * slot * street.slotMs}},
        {"location", {1.0 * slot}},
        {"serving_id", {serving}},
        {"sinr_db", {sinrDb}},
        {"last_sinr_db", {lastSinrDb}},
        {"tracked", {tracked}},
        {"phase", {target < 0 ? 0.0 : isExecuting ? 2.0 : 1.0}},
        {"target_id", {target}},
        {"t310_ms", {0.0}},  // no link fails here
    };
    for (auto [cell, rsrp] : rsrpDbm) {
      inputs["cell_ids"].push_back(cell);
      inputs["rsrp_dbm"].push_back(rsrp);
      inputs["beam_ids"].push_back(0);  // an LTE cell has one beam, so there is none to steer
    }
    auto answer = controller.step(inputs);
    lastSinrDb = sinrDb;
    tracked = answer.command == mmrl::TRACK;
    if (answer.command == mmrl::HAND_OVER && target < 0) {
      target = answer.cellId;
      street.lte->HandoverRequest(Seconds(0), street.user, street.cells.Get(street.serving),
                                  uint16_t(answer.cellId));
    }
  });
}
