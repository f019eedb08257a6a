// An Obverse worker over gRPC. Replace `Simulate` with your own.
//
//   make
//   build/worker 127.0.0.1:50051 can
#include <grpcpp/grpcpp.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdlib>
#include <future>
#include <iostream>
#include <memory>
#include <random>
#include <stdexcept>
#include <string>
#include <thread>

#include "obverse/v1/optimizer.grpc.pb.h"

namespace pb = obverse::v1;
using Stub = pb::OptimizerService::Stub;
using Seconds = std::chrono::duration<double>;

// A choice is a string_value(), number_value() or bool_value(), as in the study file.
// For a least-squares objective, call (*result.mutable_residuals())[NAME].add_values(residual).
pb::Result Simulate(const google::protobuf::Struct& params) {
  const double radius = params.fields().at("radius").number_value();
  const double height = params.fields().at("height").number_value();
  if (const char* seconds = std::getenv("SIMULATION_SECONDS")) {
    std::this_thread::sleep_for(Seconds(std::stod(seconds)));
  }
  if (height > 8 * radius) throw std::runtime_error("too slender to mesh");
  pb::Result result;
  auto& outputs = *result.mutable_outputs();  // NaN fails the trial.
  outputs["area"] = 2 * M_PI * radius * (radius + height);
  outputs["volume"] = M_PI * radius * radius * height;
  return result;
}

pb::Result Evaluate(const pb::Trial& trial) {
  pb::Result result;
  try {
    result = Simulate(trial.params());
  } catch (const std::exception& error) {
    result.mutable_failure()->set_reason(error.what());
  }
  result.set_trial_id(trial.id());
  return result;
}

class Worker {
 public:
  Worker(const std::string& address, const std::string& study) : study_(study) {
    grpc::ChannelArguments options;
    options.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 20000);
    options.SetInt(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
    options.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
    options.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);  // Two minutes would outlast a lease.
    // For TLS, use grpc::SslCredentials({}).
    stub_ = pb::OptimizerService::NewStub(
        grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), options));
    char host[100] = {};
    gethostname(host, sizeof host - 1);
    name_ = host + ("-" + std::to_string(getpid()));
    pb::GetStudyRequest request;
    request.set_study(study);
    uid_ = Call(&Stub::GetStudy, request).study().uid();
  }

  void Run() {
    for (;;) {
      auto ask = New<pb::AskRequest>();
      ask.set_request_id(std::to_string(random_()) + "-" + std::to_string(random_()));
      ask.set_wait_seconds(30);
      ask.set_by_name(true);
      const auto reply = Call(&Stub::Ask, ask);
      if (reply.outcome() == pb::ASK_OUTCOME_FINISHED) return;
      if (reply.outcome() == pb::ASK_OUTCOME_WAIT) continue;
      Tell(EvaluateOnLease(reply.trials(0), Seconds(reply.lease_seconds())));
    }
  }

 private:
  template <class Request, class Reply>
  using Method = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Reply*);

  // Simulates on another thread, while this one keeps the lease.
  pb::Result EvaluateOnLease(const pb::Trial& trial, Seconds lease) {
    auto result = std::async(std::launch::async, Evaluate, trial);
    auto heartbeat = New<pb::HeartbeatRequest>();
    heartbeat.add_trial_ids(trial.id());
    const Seconds beat = std::min(lease / 3, Seconds(20));
    while (result.wait_for(beat) != std::future_status::ready) {
      pb::HeartbeatResponse reply;
      CallOnce(&Stub::Heartbeat, heartbeat, &reply, beat);  // If it fails, the next is on its way.
    }
    return result.get();
  }

  void Tell(const pb::Result& result) {
    auto tell = New<pb::TellRequest>();
    *tell.add_results() = result;
    const pb::Receipt receipt = Call(&Stub::Tell, tell).receipts(0);
    if (receipt.verdict() == pb::VERDICT_REFUSED) {
      throw std::runtime_error(receipt.error() + ": " + result.ShortDebugString());
    }
  }

  template <class Request>
  Request New() const {
    Request request;
    request.set_study(study_);
    request.set_study_uid(uid_);
    request.set_worker(name_);
    return request;
  }

  // Sends the very same request until the server answers it.
  template <class Request, class Reply>
  Reply Call(Method<Request, Reply> method, const Request& request) {
    for (;;) {
      Reply reply;
      const grpc::Status status = CallOnce(method, request, &reply, Seconds(60));
      if (status.ok()) return reply;
      const auto code = status.error_code();
      const std::string message = status.error_message();
      const bool passing = code == grpc::UNAVAILABLE || code == grpc::DEADLINE_EXCEEDED ||
                           code == grpc::CANCELLED || code == grpc::UNKNOWN ||
                           message.find("RST_STREAM") != std::string::npos;
      if (!passing) throw std::runtime_error(message);
      std::cerr << message << "; trying again\n";
      std::this_thread::sleep_for(std::chrono::milliseconds(500 + random_() % 500));
    }
  }

  template <class Request, class Reply>
  grpc::Status CallOnce(Method<Request, Reply> method, const Request& request, Reply* reply,
                        Seconds timeout) {
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() +
                         std::chrono::ceil<std::chrono::milliseconds>(timeout));
    if (const char* token = std::getenv("OBVERSE_TOKEN")) {
      context.AddMetadata("authorization", std::string("Bearer ") + token);
    }
    return (*stub_.*method)(&context, request, reply);
  }

  std::unique_ptr<Stub> stub_;
  std::string study_, uid_, name_;
  std::random_device random_;
};

int main(int argc, char** argv) {
  try {
    if (argc != 3) throw std::runtime_error("usage: worker HOST:PORT STUDY");
    Worker(argv[1], argv[2]).Run();
    std::cerr << argv[2] << " has finished\n";
  } catch (const std::exception& error) {
    std::cerr << error.what() << "\n";
    return 1;
  }
}
