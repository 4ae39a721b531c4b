// One user among the cells of ns-3's LTE, whose losses follow given levels.
//
// Input:  sites, slots, the first site, a slot in ms, the period of measurements in ms, the loss
//         in dB at a level of 0 dB, 1 if the other cells interfere and else 0; and then each slot's
//         level of each site, in dB over the noise.
// Output: a line for each completed handover, with its time in ms, its source and its target; and
//         then one line with each slot's SINR in dB. Sites count from 0, and cells' ids from 1.
#pragma once

#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/lte-module.h>
#include <ns3/mobility-module.h>
#include <ns3/propagation-module.h>
#include <ns3/spectrum-module.h>

#include <cmath>
#include <functional>
#include <iostream>
#include <vector>

using namespace ns3;

class Street {
 public:
  // ns-3 first measures after 200 ms, whatever the period. The walk starts then, so that both
  // simulators measure at the same instants. Until then the user attaches, on the first levels.
  static constexpr int START_MS = 200;
  static constexpr double POWER_DBM = 30, BAND_HZ = 72 * 15e3, NOISE_DBM_HZ = -174;

  int slotMs, serving;
  double sinrDb = 0;  // the latest of the serving cell
  Ptr<LteHelper> lte;
  NetDeviceContainer cells;
  Ptr<LteUeNetDevice> user;

  // Without an algorithm, ns-3 starts no handover by itself.
  explicit Street(const std::string& algorithm = "ns3::NoOpHandoverAlgorithm") {
    int periodMs, interferes;
    std::cin >> sites >> slots >> serving >> slotMs >> periodMs >> lossAt0Db >> interferes;
    levelsDb.resize(std::cin ? sites * slots : 0);
    for (double& level : levelsDb) std::cin >> level;
    NS_ABORT_MSG_IF(!std::cin, "The input is incomplete.");

    double noiseFigureDb = POWER_DBM - lossAt0Db - NOISE_DBM_HZ - 10 * std::log10(BAND_HZ);
    Config::SetDefault("ns3::LteEnbPhy::TxPower", DoubleValue(POWER_DBM));
    Config::SetDefault("ns3::LteUePhy::NoiseFigure", DoubleValue(noiseFigureDb));
    Config::SetDefault("ns3::LteUePhy::UeMeasurementsFilterPeriod",
                       TimeValue(MilliSeconds(periodMs)));
    // All cells send on the control channel, and none on the data channel.
    Config::SetDefault("ns3::LteHelper::UsePdschForCqiGeneration", BooleanValue(!interferes));
    // No link fails, and no message is lost.
    Config::SetDefault("ns3::LteUePhy::EnableRlfDetection", BooleanValue(false));
    Config::SetDefault("ns3::LteSpectrumPhy::CtrlErrorModelEnabled", BooleanValue(false));
    Config::SetDefault("ns3::LteSpectrumPhy::DataErrorModelEnabled", BooleanValue(false));
    Config::SetDefault("ns3::LteHelper::UseIdealRrc", BooleanValue(true));

    lte = CreateObject<LteHelper>();
    auto core = CreateObject<PointToPointEpcHelper>();
    lte->SetEpcHelper(core);
    lte->SetPathlossModelType(MatrixPropagationLossModel::GetTypeId());
    lte->SetEnbDeviceAttribute("DlBandwidth", UintegerValue(6));
    lte->SetEnbDeviceAttribute("UlBandwidth", UintegerValue(6));
    lte->SetHandoverAlgorithmType(algorithm);

    NodeContainer cellNodes(sites), userNodes(1), all(cellNodes, userNodes);
    for (int node = 0; node <= sites; node++) {
      places.push_back(CreateObject<ConstantPositionMobilityModel>());
      places.back()->SetPosition(Vector(node, 0, 0));
      all.Get(node)->AggregateObject(places.back());
    }
    cells = lte->InstallEnbDevice(cellNodes);
    auto users = lte->InstallUeDevice(userNodes);
    user = DynamicCast<LteUeNetDevice>(users.Get(0));
    InternetStackHelper().Install(userNodes);
    core->AssignUeIpv4Address(users);
    lte->AddX2Interface(cellNodes);
    lte->Attach(user, cells.Get(serving));
  }

  // Calls `inEachSlot` with the slot's number, just after the measurements of its first instant.
  void walk(std::function<void(int)> inEachSlot = [](int) {}) {
    std::vector<double> sinrsDb;
    setLosses(0);
    for (int slot = 0; slot < slots; slot++) {
      Time start = MilliSeconds(START_MS + slot * slotMs);
      Simulator::Schedule(start, [this, slot] { setLosses(slot); });
      Simulator::Schedule(start + MicroSeconds(1), [&, slot] { inEachSlot(slot); });
      Simulator::Schedule(start + MilliSeconds(slotMs) / 2, [&] { sinrsDb.push_back(sinrDb); });
    }
    Callback<void, uint16_t, uint16_t, double, double, uint8_t> received(
        [this](uint16_t, uint16_t, double, double sinr, uint8_t) {
          sinrDb = 10 * std::log10(sinr);
        });
    user->GetPhy()->TraceConnectWithoutContext("ReportCurrentCellRsrpSinr", received);
    Callback<void, uint64_t, uint16_t, uint16_t> arrived([this](uint64_t, uint16_t cell, uint16_t) {
      std::cout << Simulator::Now().GetMilliSeconds() - START_MS << ' ' << serving << ' '
                << cell - 1 << '\n';
      serving = cell - 1;
    });
    user->GetRrc()->TraceConnectWithoutContext("HandoverEndOk", arrived);

    Simulator::Stop(MilliSeconds(START_MS + slots * slotMs));
    Simulator::Run();
    auto state = user->GetRrc()->GetState();
    NS_ABORT_MSG_IF(state != LteUeRrc::CONNECTED_NORMALLY && state != LteUeRrc::CONNECTED_HANDOVER,
                    "The user has lost its connection.");
    for (double one : sinrsDb) std::cout << one << ' ';
    std::cout << '\n';
    Simulator::Destroy();
  }

 private:
  void setLosses(int slot) {
    for (auto channel : {lte->GetDownlinkSpectrumChannel(), lte->GetUplinkSpectrumChannel()}) {
      auto losses = DynamicCast<MatrixPropagationLossModel>(channel->GetPropagationLossModel());
      for (int site = 0; site < sites; site++)
        losses->SetLoss(places[site], places[sites], lossAt0Db - levelsDb[slot * sites + site]);
    }
  }

  int sites, slots;
  double lossAt0Db;
  std::vector<double> levelsDb;
  std::vector<Ptr<MobilityModel>> places;  // they only name the links; the user's is the last
};
