<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="125" classificationMax="425">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
          <item value="150" color="#fffbd6" alpha="255" label="125 – 150 mm" />
          <item value="175" color="#edf5be" alpha="255" label="150 – 175 mm" />
          <item value="200" color="#d3ebaf" alpha="255" label="175 – 200 mm" />
          <item value="225" color="#afdeae" alpha="255" label="200 – 225 mm" />
          <item value="250" color="#88ceb5" alpha="255" label="225 – 250 mm" />
          <item value="275" color="#64bdbc" alpha="255" label="250 – 275 mm" />
          <item value="300" color="#4aa9c4" alpha="255" label="275 – 300 mm" />
          <item value="325" color="#3e91c3" alpha="255" label="300 – 325 mm" />
          <item value="350" color="#3b77bd" alpha="255" label="325 – 350 mm" />
          <item value="375" color="#435cae" alpha="255" label="350 – 375 mm" />
          <item value="400" color="#484298" alpha="255" label="375 – 400 mm" />
          <item value="inf" color="#4c2a7d" alpha="255" label="400 – 425 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
