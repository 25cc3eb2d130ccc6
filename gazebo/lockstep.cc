// A Gazebo Classic world plugin that loads the table's URDF, and steps only when the simulator asks.
// rotary_axis/sim/gazebo/physics.py is the other end of the socket.

#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <sstream>

#include <gazebo/common/Events.hh>
#include <gazebo/common/Plugin.hh>
#include <gazebo/physics/Joint.hh>
#include <gazebo/physics/Link.hh>
#include <gazebo/physics/Model.hh>
#include <gazebo/physics/PhysicsEngine.hh>
#include <gazebo/physics/World.hh>

namespace rotary_axis {

// All is in SI units at the table, and every field is a double.
struct Request {
  double steps;
  double command;  // Where the motor is told to be after those steps.
  double most_torque;
  double friction;
  double powered;
  double forward_torque;  // What a servo adds for the command's acceleration.
};

struct Answer {
  double rotor;
  double platter;
  double mean_torque;  // What the gear put on the platter.
  double mean_servo_torque;
};

class Lockstep : public gazebo::WorldPlugin {
 public:
  void Load(gazebo::physics::WorldPtr world, sdf::ElementPtr sdf) override {
    world_ = world;
    socket_ = sdf->Get<int>("socket");
    poles_ = Number(sdf, "poles");
    lead_ = Number(sdf, "lead");
    speed_gain_ = Number(sdf, "speed_gain");
    position_gain_ = Number(sdf, "position_gain");
    integral_gain_ = Number(sdf, "integral_gain");
    catch_up_ = Number(sdf, "catch_up");
    drag_ = Number(sdf, "drag");
    stiffness_ = Number(sdf, "stiffness");
    damping_ = Number(sdf, "damping");
    step_ = world->Physics()->GetMaxStepSize();
    std::stringstream urdf;
    urdf << std::ifstream(sdf->Get<std::string>("urdf")).rdbuf();
    world->InsertModelString(urdf.str());
    update_ = gazebo::event::Events::ConnectWorldUpdateBegin([this](const auto &) { BeforeStep(); });
  }

 private:
  static double Number(sdf::ElementPtr sdf, const char *name) { return std::stod(sdf->Get<std::string>(name)); }

  bool FindTable() {
    const auto model = world_->ModelByName("rotary_table");
    if (!model) return false;
    gear_ = model->GetLink("gear");
    platter_ = model->GetLink("platter");
    drive_ = model->GetJoint("table_joint");
    backlash_ = model->GetJoint("table_joint_backlash");

    // Travel limits are the controller's to keep, and the table does not start at angle zero.
    drive_->SetUpperLimit(0, 1e16);
    drive_->SetLowerLimit(0, -1e16);
    // These two make ODE's end stops a spring and a damper: the compliance of the gears.
    backlash_->SetParam("stop_erp", 0, step_ * stiffness_ / (step_ * stiffness_ + damping_));
    backlash_->SetParam("stop_cfm", 0, 1 / (step_ * stiffness_ + damping_));
    backlash_->SetProvideFeedback(true);
    // Friction must act between platter and ground; inside the backlash joint it would hide the play.
    // A URDF cannot close that loop, so the bearing is added here.
    bearing_ = model->CreateJoint("bearing", "revolute", model->GetLink("base"), platter_);
    bearing_->Init();
    bearing_->SetAxis(0, ignition::math::Vector3d::UnitZ);
    bearing_->SetUpperLimit(0, 1e16);
    bearing_->SetLowerLimit(0, -1e16);
    return true;
  }

  void BeforeStep() {
    if (!bearing_ && !FindTable()) return;
    if (request_.steps > 0) torque_sum_ += backlash_->GetForceTorque(0).body1Torque.Z();
    if (request_.steps > 0 && speed_gain_ > 0) AfterServoStep();
    if (steps_left_ == 0) Exchange();

    const double speed = (request_.command - command_) / (steps_left_ * step_);
    const double lag = command_ - drive_->Position(0);
    if (poles_ > 0) {
      const double load_angle = poles_ * (lag + lead_ * (speed - drive_->GetVelocity(0)));
      gear_->AddTorque({0, 0, request_.most_torque * std::sin(load_angle)});
    } else if (speed_gain_ > 0) {
      BeforeServoStep(speed, lag);
    } else {  // A motor of unknown strength follows its command.
      drive_->SetParam("fmax", 0, 1e12);
      drive_->SetParam("vel", 0, speed + lag / step_);
    }
    platter_->AddTorque({0, 0, -drag_ * bearing_->GetVelocity(0)});
    command_ += speed * step_;
    --steps_left_;
  }

  // The ServoLoop of sim/mechanics.py. ODE's joint motor is its speed loop: with this softness, the motor's
  // torque is the gain times the error that is left after the step.
  void BeforeServoStep(double speed, double lag) {
    double extra = position_gain_ * lag;
    if (std::abs(extra) > catch_up_) extra = std::copysign(std::sqrt(catch_up_ * std::abs(extra)), extra);
    wanted_speed_ = request_.powered ? speed + extra : 0;
    added_torque_ = request_.powered ? integral_ + request_.forward_torque : 0;
    drive_->SetParam("cfm", 0, 1 / speed_gain_);
    drive_->SetParam("fmax", 0, request_.most_torque);
    drive_->SetParam("vel", 0, wanted_speed_ + added_torque_ / speed_gain_);
  }

  void AfterServoStep() {
    const double error = wanted_speed_ - drive_->GetVelocity(0);
    const double torque = speed_gain_ * error + added_torque_;
    if (request_.powered && std::abs(torque) < request_.most_torque)
      integral_ += speed_gain_ * integral_gain_ * error * step_;
    servo_torque_sum_ += std::min(std::max(torque, -request_.most_torque), request_.most_torque);
  }

  // Blocks the world until the next request. When the simulator has gone, Gazebo goes too.
  void Exchange() {
    const double rotor = drive_->Position(0);
    const double steps = std::max(request_.steps, 1.0);
    const Answer answer{rotor, rotor + backlash_->Position(0), torque_sum_ / steps, servo_torque_sum_ / steps};
    const bool was_powered = request_.powered;
    if (send(socket_, &answer, sizeof answer, MSG_NOSIGNAL) != sizeof answer) _exit(0);
    if (recv(socket_, &request_, sizeof request_, MSG_WAITALL) != sizeof request_) _exit(0);
    steps_left_ = std::lround(request_.steps);
    torque_sum_ = servo_torque_sum_ = 0;
    if (speed_gain_ > 0 && !was_powered) {
      command_ = rotor;
      integral_ = 0;
    }
    bearing_->SetParam("friction", 0, request_.friction);
  }

  gazebo::physics::WorldPtr world_;
  gazebo::physics::LinkPtr gear_, platter_;
  gazebo::physics::JointPtr drive_, backlash_, bearing_;
  gazebo::event::ConnectionPtr update_;
  int socket_ = -1;
  double poles_ = 0, lead_ = 0, drag_ = 0, stiffness_ = 0, damping_ = 0, step_ = 0;
  double speed_gain_ = 0, position_gain_ = 0, integral_gain_ = 0, catch_up_ = 0;
  double wanted_speed_ = 0, added_torque_ = 0, integral_ = 0, servo_torque_sum_ = 0;
  Request request_{};
  long steps_left_ = 0;
  double command_ = 0, torque_sum_ = 0;
};

GZ_REGISTER_WORLD_PLUGIN(Lockstep)

}  // namespace rotary_axis
